//! What keeps the order of an ordering key: its arrivals, and a line of them for each ordered trigger.
//!
//! The stream keeps no order between items. So an event with a key is also listed as an arrival, in
//! the write that accepts it, and fan-out takes a key's arrivals oldest first.

use hookline_domain::{
    account::Tenant,
    delivery::Delivery,
    event::Event,
    value::{DeliveryId, EventId},
};

use super::trigger_change::AFTERLIFE;
use crate::{
    Fault,
    table::engine::{BASE, Item, Key, Query, Table, Write, keys, text},
};

fn arrival_key(event: &Event) -> Option<Key> {
    Some(Key::new(keys::arrivals(&event.tenant, &event.line()?), event.id.body()))
}

pub(super) fn arrival(event: &Event) -> Option<Item> {
    Some(Item::of(&arrival_key(event)?, event))
}

fn place(tenant: &Tenant, id: &DeliveryId, line: &str) -> Key {
    Key::new(keys::line(tenant, &id.trigger, line), id.event.body())
}

impl Table {
    /// The oldest arrivals of an event's key, up to that event.
    pub async fn arrivals(&self, last: &Event, limit: usize) -> Result<Vec<Event>, Fault> {
        let Some(Key { partition, sort }) = arrival_key(last) else { return Ok(Vec::new()) };
        self.pick_first(
            Query { between: Some((text("0"), text(sort))), ..Query::of(BASE, partition) },
            limit,
            None,
            |item| self.readable(item.value()),
        )
        .await
    }

    /// Strikes an event that has been fanned out from its key's arrivals.
    pub async fn delete_arrival(&self, event: &Event) -> Result<(), Fault> {
        let Some(key) = arrival_key(event) else { return Ok(()) };
        self.write(Write::delete(key)).await.map(drop)
    }

    /// Gives a delivery its place in a line.
    pub async fn join_line(&self, delivery: &Delivery, line: &str) -> Result<(), Fault> {
        let item = Item::at(&place(&delivery.tenant, &delivery.id, line));
        self.write(Write::put(item.until(delivery.expires_at + AFTERLIFE))).await.map(drop)
    }

    /// Takes a delivery out of a line.
    pub async fn leave_line(
        &self,
        tenant: &Tenant,
        id: &DeliveryId,
        line: &str,
    ) -> Result<(), Fault> {
        self.write(Write::delete(place(tenant, id, line))).await.map(drop)
    }

    /// The first in the line that `member` is or was in.
    pub async fn first_in_line(
        &self,
        member: &Delivery,
        line: &str,
    ) -> Result<Option<DeliveryId>, Fault> {
        let query = Query::of(BASE, keys::line(&member.tenant, &member.id.trigger, line));
        let first = self
            .pick_first(query, 1, None, |item| EventId::from_body(&item.key().sort))
            .await?
            .pop();
        Ok(first.map(|event| DeliveryId { event, ..member.id.clone() }))
    }
}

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

use super::trigger_change::RETRY_MARGIN;
use crate::{
    Fault,
    table::engine::{BASE, Item, Key, Query, Table, Write, keys, text},
};

fn arrival_key(event: &Event) -> Option<Key> {
    Some(Key::new(keys::pending_fanout(&event.tenant, &event.ordering_digest()?), event.id.body()))
}

pub(super) fn arrival(event: &Event) -> Option<Item> {
    Some(Item::of(&arrival_key(event)?, event))
}

fn place(tenant: &Tenant, id: &DeliveryId, queue: &str) -> Key {
    Key::new(keys::ordering_queue(tenant, &id.trigger, queue), id.event.body())
}

impl Table {
    /// The oldest arrivals of an event's key, up to that event.
    pub async fn pending_fanout(&self, last: &Event, limit: usize) -> Result<Vec<Event>, Fault> {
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
    pub async fn delete_pending_fanout(&self, event: &Event) -> Result<(), Fault> {
        let Some(key) = arrival_key(event) else { return Ok(()) };
        self.write(Write::delete(key)).await.map(drop)
    }

    /// Gives a delivery its place in a line.
    pub async fn join_queue(&self, delivery: &Delivery, queue: &str) -> Result<(), Fault> {
        let item = Item::at(&place(&delivery.tenant, &delivery.id, queue));
        self.write(Write::put(item.until(delivery.expires_at + RETRY_MARGIN))).await.map(drop)
    }

    /// Takes a delivery out of a line.
    pub async fn leave_queue(
        &self,
        tenant: &Tenant,
        id: &DeliveryId,
        queue: &str,
    ) -> Result<(), Fault> {
        self.write(Write::delete(place(tenant, id, queue))).await.map(drop)
    }

    /// The first in the line that `member` is or was in.
    pub async fn first_in_queue(
        &self,
        member: &Delivery,
        queue: &str,
    ) -> Result<Option<DeliveryId>, Fault> {
        let query =
            Query::of(BASE, keys::ordering_queue(&member.tenant, &member.id.trigger, queue));
        let first = self
            .pick_first(query, 1, None, |item| EventId::from_body(&item.key().sort))
            .await?
            .pop();
        Ok(first.map(|event| DeliveryId { event, ..member.id.clone() }))
    }
}

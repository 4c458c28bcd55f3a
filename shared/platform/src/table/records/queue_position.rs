//! Positions in ordering queues. The key of such an item says all that there is to it.

use hookline_domain::{
    account::Tenant,
    delivery::Delivery,
    value::{DeliveryId, EventId, Moment},
};

use super::trigger_history::RETRY_MARGIN;
use crate::{
    Fault,
    table::engine::{BASE, Item, Key, Query, Record, Table, Write, keys, stored_form},
};

stored_form! {
    struct PositionRecord {}
}

impl Record for PositionRecord {
    type Value = Self;
    const FORMAT: u64 = 1;
}

/// A delivery's position among those of its trigger and ordering key.
#[derive(Debug, Clone, Copy)]
pub struct Position<'a> {
    pub tenant: &'a Tenant,
    pub delivery: &'a DeliveryId,
    /// The digest of the ordering key.
    pub queue: &'a str,
}

impl<'a> Position<'a> {
    pub fn of(delivery: &'a Delivery, queue: &'a str) -> Self {
        Self { tenant: &delivery.tenant, delivery: &delivery.id, queue }
    }

    fn key(self) -> Key {
        let queue = keys::ordering_queue(self.tenant, &self.delivery.trigger, self.queue);
        Key::new(queue, self.delivery.event.body())
    }
}

impl Table {
    /// Takes a position for a delivery whose retention ends at `expires_at`.
    pub async fn put_position(
        &self,
        position: Position<'_>,
        expires_at: Moment,
    ) -> Result<(), Fault> {
        let item = Item::of::<PositionRecord>(&position.key(), &PositionRecord {})
            .until(expires_at + RETRY_MARGIN);
        self.write(Write::put(item)).await.map(drop)
    }

    pub async fn delete_position(&self, position: Position<'_>) -> Result<(), Fault> {
        self.write(Write::delete(position.key())).await.map(drop)
    }

    /// The first in the queue that `member` is or was in.
    pub async fn first_in_queue(&self, member: Position<'_>) -> Result<Option<DeliveryId>, Fault> {
        let query = Query::of(BASE, member.key().partition);
        let event_of = |item: &Item| EventId::from_body(&item.key().sort);
        let first = self.pick_first(query, 1, None, event_of).await?.pop();
        Ok(first.map(|event| DeliveryId { event, ..member.delivery.clone() }))
    }
}

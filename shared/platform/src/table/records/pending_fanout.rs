//! What keeps the order of an ordering key: its arrivals, and a line of them for each ordered trigger.
//!
//! The stream keeps no order between items. So an event with a key is also listed as an arrival, in
//! the write that accepts it, and fan-out takes a key's arrivals oldest first.

use hookline_domain::event::Event;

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
}

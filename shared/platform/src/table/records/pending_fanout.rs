//! The events of an ordering key that await fan-out.
//!
//! The stream keeps no order between items. So an event with a key is also listed under that key,
//! in the write that accepts it, and fan-out takes the list oldest first.

use hookline_domain::{
    event::Event,
    value::{EventId, Invalid},
};
use serde::{Deserialize, Serialize};

use super::event::EventRecord;
use crate::{
    Fault,
    table::engine::{
        BASE, Fetched, Item, Key, Query, Record, StoredForm, Table, Write, keys, text,
    },
};

/// A copy of the event, which saves reading it.
#[derive(Serialize, Deserialize)]
#[serde(transparent)]
struct PendingRecord(EventRecord);

impl StoredForm<Event> for PendingRecord {
    fn of(event: &Event) -> Self {
        Self(EventRecord::of(event))
    }

    fn restore(self) -> Result<Event, Invalid> {
        self.0.restore()
    }
}

impl Record for PendingRecord {
    type Value = Event;
    const FORMAT: u64 = 1;
}

fn pending_key(event: &Event) -> Option<Key> {
    Some(Key::new(keys::pending_fanout(&event.tenant, &event.ordering_digest()?), event.id.body()))
}

pub(super) fn pending_item(event: &Event) -> Option<Item> {
    Some(Item::of::<PendingRecord>(&pending_key(event)?, event))
}

impl Table {
    /// The oldest pending events of an event's key, up to that event. There are fewer than `limit`
    /// only if there are no more.
    pub async fn pending_fanout(
        &self,
        last: &Event,
        limit: usize,
    ) -> Result<Vec<(EventId, Fetched<Event>)>, Fault> {
        let Some(Key { partition, sort }) = pending_key(last) else { return Ok(Vec::new()) };
        let query = Query { between: Some((text("0"), text(sort))), ..Query::of(BASE, partition) };
        let entry = |item: &Item| {
            let id = EventId::from_body(&item.key().sort)?;
            Some((id, self.fetched(Some(item.value::<PendingRecord>()))))
        };
        // Expired items shorten a call's result, and only a short result may mean the end.
        let (mut pending, mut resume) = (Vec::new(), None);
        loop {
            let found = self.query(&query, limit - pending.len(), resume).await?;
            pending.extend(found.items.iter().filter_map(entry));
            resume = found.resume;
            if pending.len() == limit || resume.is_none() {
                return Ok(pending);
            }
        }
    }

    pub async fn delete_pending_fanout(&self, event: &Event) -> Result<(), Fault> {
        let Some(key) = pending_key(event) else { return Ok(()) };
        self.write(Write::delete(key)).await.map(drop)
    }
}

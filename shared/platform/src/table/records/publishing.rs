//! Writing an event, with its payload, its tags and its pending copy.

use hookline_domain::event::{Event, EventData};

use super::{
    event::{EventRecord, PayloadRecord},
    event_lists::tag_items,
    pending_fanout::pending_item,
};
use crate::{
    Fault,
    table::engine::{Item, Table, Write, keys, text},
};

/// A longer payload has an item of its own, so that listing events and the stream stay light.
const INLINE_BYTES: usize = 3 * 1024;

impl Table {
    pub async fn publish(&self, event: &Event, data: &EventData) -> Result<(), Fault> {
        match <[Write; 1]>::try_from(self.stage_event(event, data).await?) {
            Ok([write]) => self.write(write).await.map(drop),
            Err(writes) => self.transact(&writes).await.map(drop),
        }
    }

    /// Stores a long payload, and gives the writes from which the event exists.
    pub(super) async fn stage_event(
        &self,
        event: &Event,
        data: &EventData,
    ) -> Result<Vec<Write>, Fault> {
        let mut item = Item::of::<EventRecord>(
            &keys::event(&event.tenant, event.id, event.only_for.is_some()),
            event,
        );
        if data.as_str().len() <= INLINE_BYTES {
            item = item.with("data", text(data.as_str()));
        } else {
            let record = PayloadRecord::from(data);
            let payload =
                Item::of::<PayloadRecord>(&keys::payload(&event.tenant, event.id), &record);
            self.write(Write::put(payload.until(event.expires_at))).await?;
        }
        Ok([item]
            .into_iter()
            .chain(pending_item(event))
            .chain(tag_items(event))
            .map(|item| Write::put(item.until(event.expires_at)))
            .collect())
    }
}

//! Idempotency keys.

use std::time::Duration;

use hookline_domain::{
    account::Tenant,
    event::{Event, EventData, fingerprint},
    value::EventId,
};

use crate::{
    Fault,
    table::engine::{Item, TRIES, Table, Write, keys, number, text},
};

/// How long a key is remembered: a day, and a margin for clocks.
const MEMORY: Duration = Duration::from_hours(25);

/// What publishing under a key came to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Publication {
    /// The event is durable.
    Stored,
    /// The same request was made before, and stored this event.
    Repeated(EventId),
    /// The key was used for another request.
    KeyTaken,
}

impl Table {
    /// Stores an event together with its key, unless the key has been used.
    pub async fn publish_once(
        &self,
        event: &Event,
        data: &EventData,
        key: &str,
    ) -> Result<Publication, Fault> {
        let (print, put) = (fingerprint(event, data), self.stage_event(event, data).await?);
        let Some(first) = self.take_key(&event.tenant, key, &print, Some((event.id, put))).await?
        else {
            return Ok(Publication::Stored);
        };
        if first.text("fingerprint") != Some(&print) {
            return Ok(Publication::KeyTaken);
        }
        let id =
            first.text("event").unwrap_or_default().parse().map_err(|why| first.unreadable(why))?;
        Ok(if id == event.id { Publication::Stored } else { Publication::Repeated(id) })
    }

    /// Ties a key to a batch's text, and tells whether it was free or tied to the same.
    pub async fn take_key_for_batch(
        &self,
        tenant: &Tenant,
        key: &str,
        batch: &str,
    ) -> Result<bool, Fault> {
        let print = keys::digest(batch);
        Ok(self
            .take_key(tenant, key, &print, None)
            .await?
            .is_none_or(|first| first.text("fingerprint") == Some(&print)))
    }

    /// It gives the record of the key's first use, unless this is it.
    async fn take_key(
        &self,
        tenant: &Tenant,
        key: &str,
        print: &str,
        event: Option<(EventId, Vec<Write>)>,
    ) -> Result<Option<Item>, Fault> {
        let (location, (id, put)) = (keys::idempotency(tenant, key), event.unzip());
        let mut record = Item::at(&location).with("fingerprint", text(print));
        record.0.extend(id.map(|id| ("event".to_owned(), text(id))));
        for _ in 0..TRIES {
            let take = self.put_if_free(record.clone().until(self.clock.now() + MEMORY));
            if self
                .transact(&Vec::from_iter(
                    [take].into_iter().chain(put.clone().unwrap_or_default()),
                ))
                .await?
                .is_none()
            {
                return Ok(None);
            }
            if let Some(first) = self.get(&location).await? {
                return Ok(Some(first));
            }
        }
        Err(Fault::unavailable("publishing", "the idempotency key kept changing"))
    }

    /// Writes an item where there is none, or one that has expired.
    pub(super) fn put_if_free(&self, item: Item) -> Write {
        let put = Write::put(item).only_if("attribute_not_exists(pk) OR purge_at <= :now");
        put.value(":now", number(self.clock.now().seconds()))
    }
}

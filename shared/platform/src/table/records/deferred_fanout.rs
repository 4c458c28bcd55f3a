//! Events whose fan-out met something that it could not read. The stream moves on, and the sweeper
//! tries them again.

use futures::future::try_join_all;
use hookline_domain::{
    account::Tenant,
    value::{EventId, Moment},
};

use crate::{
    Fault,
    table::engine::{Item, Key, Query, Record, Table, Write, keys, stored_form},
};

/// How many of each shard's are handed out at a time.
const PAGE: usize = 10;

/// An event that is to be fanned out again. Deferring it twice to one time stores it once.
#[derive(Debug)]
pub struct DeferredFanout {
    pub tenant: Tenant,
    pub event: EventId,
    pub due_at: Moment,
}

stored_form! {
    /// It has no expiry: the sweeper deletes it once it has been tried.
    struct DeferredRecord for DeferredFanout {
        tenant: Tenant,
        event: EventId,
        due_at: Moment,
    }
}

impl Record for DeferredRecord {
    type Value = DeferredFanout;
    const FORMAT: u64 = 1;
}

impl DeferredFanout {
    fn key(&self) -> Key {
        keys::deferred_event(self.event, self.due_at)
    }
}

impl Table {
    pub async fn put_deferred(&self, deferred: &DeferredFanout) -> Result<(), Fault> {
        self.write(Write::put(Item::of::<DeferredRecord>(&deferred.key(), deferred)))
            .await
            .map(drop)
    }

    /// The first of those that were due before `until`.
    pub async fn due_deferred(&self, until: Moment) -> Result<Vec<DeferredFanout>, Fault> {
        let read = |item: &Item| self.readable(item.value::<DeferredRecord>());
        let of_shard = |shard| {
            self.pick_first(Query::before(keys::deferred_events(shard), until), PAGE, None, read)
        };
        let shards = try_join_all((0..keys::DEFERRED_SHARDS).map(of_shard)).await?;
        Ok(shards.into_iter().flatten().collect())
    }

    pub async fn delete_deferred(&self, deferred: &DeferredFanout) -> Result<(), Fault> {
        self.write(Write::delete(deferred.key())).await.map(drop)
    }
}

//! Events whose fan-out met something that it could not read. The stream moves on, and the sweeper
//! tries them again.

use std::collections::{BTreeMap, BTreeSet};

use hookline_domain::{
    account::Tenant,
    value::{EventId, Moment},
};
use rand::RngExt;

use crate::{
    Fault,
    table::engine::{Item, Key, Query, Record, Table, Write, keys, stored_form},
};

stored_form! {
    /// It has no expiry: the sweeper deletes it once it has been tried.
    struct DeferredRecord {
        events: BTreeMap<Tenant, BTreeSet<EventId>>,
    }
}

impl Record for DeferredRecord {
    type Value = Self;
    const FORMAT: u64 = 1;
}

/// Some events that were put off together.
#[derive(Debug)]
pub struct DeferredFanout {
    pub events: Vec<(Tenant, EventId)>,
    key: Key,
}

impl Table {
    /// Has the sweeper fan these events out again from `due_at`.
    pub async fn put_deferred(
        &self,
        events: &[(Tenant, EventId)],
        due_at: Moment,
    ) -> Result<(), Fault> {
        let mut record = DeferredRecord { events: BTreeMap::new() };
        for (tenant, id) in events {
            record.events.entry(tenant.clone()).or_default().insert(*id);
        }
        let key = Key::by_time(keys::DEFERRED_FANOUT, due_at, self.rng.draw(RngExt::random));
        self.write(Write::put(Item::of::<DeferredRecord>(&key, &record))).await.map(drop)
    }

    /// The first of those that were due before `until`.
    pub async fn due_deferred(&self, until: Moment) -> Result<Vec<DeferredFanout>, Fault> {
        let entry = |item: &Item| {
            let DeferredRecord { events } = self.readable(item.record())?;
            let of_tenant = |(tenant, ids): (Tenant, BTreeSet<EventId>)| {
                ids.into_iter().map(move |id| (tenant.clone(), id))
            };
            Some(DeferredFanout {
                events: events.into_iter().flat_map(of_tenant).collect(),
                key: item.key(),
            })
        };
        self.pick_first(Query::before(keys::DEFERRED_FANOUT, until), 10, None, entry).await
    }

    pub async fn delete_deferred(&self, deferred: &DeferredFanout) -> Result<(), Fault> {
        self.write(Write::delete(deferred.key.clone())).await.map(drop)
    }
}

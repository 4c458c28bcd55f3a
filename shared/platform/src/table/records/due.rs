//! The lists of unfinished work that the sweeper and repair go through.

use hookline_domain::{
    account::Tenant,
    delivery::{FanoutTask, GRACE},
    value::{DeliveryId, Moment},
};

use super::{
    DeferredFanout, Receipt, deferred_fanout::DeferredRecord, fanout_task::FanoutTaskRecord,
    receipt::ReceiptRecord,
};
use crate::{
    Fault,
    table::engine::{Attributes, Item, Order, Query, SHARDS, Stored, Table, keys},
};

/// Something that may be in need of a message.
#[derive(Debug)]
pub enum Due {
    Receipt(Receipt),
    /// A watched delivery. The index may lag, so the delivery itself has the last word.
    Delivery(Tenant, DeliveryId),
    Deferred(DeferredFanout),
    Task(Stored<FanoutTask>),
}

/// Some entries, by kind.
#[derive(Default)]
pub struct DueByKind {
    pub receipts: Vec<Receipt>,
    pub deliveries: Vec<(Tenant, DeliveryId)>,
    pub deferred: Vec<DeferredFanout>,
    pub tasks: Vec<Stored<FanoutTask>>,
}

impl FromIterator<Due> for DueByKind {
    fn from_iter<I: IntoIterator<Item = Due>>(entries: I) -> Self {
        let mut all = Self::default();
        for entry in entries {
            match entry {
                Due::Receipt(receipt) => all.receipts.push(receipt),
                Due::Delivery(tenant, id) => all.deliveries.push((tenant, id)),
                Due::Deferred(event) => all.deferred.push(event),
                Due::Task(task) => all.tasks.push(task),
            }
        }
        all
    }
}

#[derive(Debug, Clone, Copy)]
enum List {
    Receipts,
    Deliveries,
    Deferred,
    Tasks,
}

/// A position in one shard of one list. It goes from the newest to the oldest, so what has just
/// become due is never behind an old backlog, and what is put off to later is not met again.
#[derive(Debug, Clone)]
pub struct DueCursor {
    list: List,
    until: Moment,
    query: Query,
    resume: Option<Attributes>,
    has_ended: bool,
}

impl DueCursor {
    /// The start of each shard of each list, for what is due by `until`.
    pub fn all(until: Moment) -> Vec<Self> {
        let (mut lists, a_while_ago) = (Vec::new(), until - GRACE);
        for shard in 0..SHARDS {
            lists.push((List::Receipts, Query::before(keys::receipts(shard), a_while_ago)));
            lists.push((List::Deliveries, Query::due_by(keys::watched_deliveries(shard), until)));
        }
        for shard in 0..keys::FEW_SHARDS {
            lists.push((List::Deferred, Query::before(keys::deferred_events(shard), until)));
            lists.push((List::Tasks, Query::before(keys::fanout_tasks(shard), a_while_ago)));
        }
        let start = |(list, query)| {
            let query = Query { order: Order::Descending, ..query };
            Self { list, until, query, resume: None, has_ended: false }
        };
        lists.into_iter().map(start).collect()
    }

    pub fn has_ended(&self) -> bool {
        self.has_ended
    }

    pub fn restart(&mut self) {
        (self.resume, self.has_ended) = (None, false);
    }
}

impl Table {
    /// The next page at `cursor`, which a fault leaves where it was. An item that cannot be read
    /// stays in its list, and is reported again by the next sweep.
    pub async fn next_due(&self, cursor: &mut DueCursor) -> Result<Vec<Due>, Fault> {
        let limit = match cursor.list {
            List::Deliveries | List::Deferred => 1000,
            List::Receipts | List::Tasks => 100,
        };
        let found = self.query(&cursor.query, limit, cursor.resume.clone()).await?;
        (cursor.has_ended, cursor.resume) = (found.resume.is_none(), found.resume);
        let read = |item: &Item| match cursor.list {
            List::Receipts => self.readable(item.value::<ReceiptRecord>()).map(Due::Receipt),
            List::Deliveries => {
                keys::delivery_at(&item.key()).map(|(tenant, id)| Due::Delivery(tenant, id))
            }
            List::Deferred => self.readable(item.value::<DeferredRecord>()).map(Due::Deferred),
            List::Tasks => self
                .readable(Stored::read::<FanoutTaskRecord>(item))
                .filter(|task| task.check_at <= cursor.until)
                .map(Due::Task),
        };
        Ok(found.items.iter().filter_map(read).collect())
    }
}

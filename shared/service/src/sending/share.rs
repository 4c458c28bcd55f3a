//! Each tenant's share of the bulk queue's senders, and of the slow queue's.
//!
//! Any receiver may begin to hang, and its attempts then hold their senders for ten seconds. So
//! each batch enters itself in the table, and a fifth of the senders make no attempt for a tenant
//! that already holds its share. They stay free for whoever else comes.

use std::{
    collections::BTreeMap,
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use futures::future::join;
use hookline_domain::{
    account::Tenant,
    delivery::{QueueKind, Wake},
    wire::TIMEOUT,
};
use hookline_platform::{
    Fault,
    table::{BusySender, SenderShard, TenantDigest},
};
use rand::RngExt;
use tokio::{
    sync::{Notify, OnceCell},
    time::{sleep, timeout},
};

use super::Sender;

/// The most senders that write to one item.
const SHARD_SIZE: usize = 16;

/// After this long a batch is taken to have died.
const LONGEST_BATCH: Duration = TIMEOUT.saturating_add(Duration::from_secs(5));

/// A tenant that is over its share waits these times for its earlier batches to end. The wait also
/// keeps free senders from passing its messages round at full speed.
const WAITS: [Duration; 4] = [
    Duration::from_millis(40),
    Duration::from_millis(80),
    Duration::from_millis(130),
    Duration::from_millis(250),
];

/// How often a long batch says which of its tenants it has finished with.
const UPDATE_PERIOD: Duration = Duration::from_millis(250);

/// How many dead batches one write removes.
const MAX_REMOVED: usize = 50;

/// Whether `tenant` may hold one more of a shard's `places`. The shares are max-min fair: what one
/// tenant leaves unused goes to the others, and each can have one place.
fn has_room(tenant: &TenantDigest, busy: &[&BusySender], places: usize) -> bool {
    let (mut own, mut others) = (0, BTreeMap::<_, usize>::new());
    for sender in busy {
        match sender.tenants.contains(tenant) {
            true => own += 1,
            false => *others.entry(sender.tenants.first()).or_default() += 1,
        }
    }
    own == 0 || own + others.values().map(|held| (*held).min(own + 1)).sum::<usize>() < places
}

/// A tenant's calls in one batch.
#[derive(Default)]
struct Calls {
    unanswered: Mutex<usize>,
    is_within_share: OnceCell<bool>,
}

impl Calls {
    fn unanswered(&self) -> MutexGuard<'_, usize> {
        self.unanswered.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// One batch's entry among the busy senders of its queue.
pub(super) struct Occupancy<'a> {
    sender: &'a Sender<'a>,
    shard: SenderShard,
    places: usize,
    own: BusySender,
    /// The batches that were there first. Only these count, so that two cannot wait for each other.
    earlier: Vec<BusySender>,
    calls: BTreeMap<&'a Tenant, Calls>,
    has_ended: Notify,
}

impl<'a> Occupancy<'a> {
    /// Enters a batch, unless it is of the delivery queue, whose shares fan-out keeps. After a
    /// fault the batch goes on as if it were alone.
    pub async fn enter(sender: &'a Sender<'a>, wakes: &'a [Wake]) -> Option<Self> {
        let queue =
            wakes.first().map(|wake| wake.queue).filter(|one| *one != QueueKind::Delivery)?;
        let concurrency = sender.queue.concurrency(queue)?;
        let shards = concurrency.div_ceil(SHARD_SIZE).max(1);
        let (number, id) = sender.rng.draw(|rng| (rng.random_range(0..shards), rng.random()));
        let mut calls = BTreeMap::<_, Calls>::new();
        wakes.iter().for_each(|wake| *calls.entry(&wake.tenant).or_default().unanswered() += 1);
        let tenants = calls.keys().copied().map(TenantDigest::of).collect();
        let mut entered = Self {
            sender,
            shard: SenderShard { queue, number },
            places: concurrency * 4 / 5 / shards,
            own: BusySender { id, until: sender.clock.now() + LONGEST_BATCH, tenants },
            earlier: Vec::new(),
            calls,
            has_ended: Notify::new(),
        };
        let all = entered.reported(sender.table.put_busy_sender(entered.shard, &entered.own).await);
        entered.earlier = all.into_iter().filter(|one| one.id != id).collect();
        Some(entered)
    }

    /// Waits briefly until a tenant is within its share, and tells whether it is.
    pub async fn wait_for_share(&self, tenant: &Tenant) -> bool {
        let (digest, table) = (TenantDigest::of(tenant), self.sender.table);
        let has_room = |busy: &[BusySender]| {
            let is_earlier = |one: &&BusySender| self.earlier.iter().any(|it| it.id == one.id);
            let busy = busy.iter().filter(|one| !self.is_dead(one)).filter(is_earlier);
            has_room(&digest, &Vec::from_iter(busy), self.places)
        };
        let wait = async || {
            let mut is_within = has_room(&self.earlier);
            for wait in WAITS {
                if !is_within {
                    sleep(wait).await;
                    is_within = has_room(&self.reported(table.busy_senders(self.shard).await));
                }
            }
            is_within
        };
        *self.calls[tenant].is_within_share.get_or_init(wait).await
    }

    pub fn count_answer(&self, tenant: &Tenant) {
        *self.calls[tenant].unanswered() -= 1;
        if self.calls.values().all(|calls| *calls.unanswered() == 0) {
            self.has_ended.notify_one();
        }
    }

    /// Does the batch's work, and removes its entry.
    pub async fn hold_during<T>(&self, work: impl Future<Output = T>) -> T {
        let work = async {
            let result = work.await;
            self.has_ended.notify_one();
            result
        };
        join(work, self.keep_entry()).await.0
    }

    /// Takes each tenant out of the entry once its calls are answered, so that it is not charged
    /// for the time that another's attempts take.
    async fn keep_entry(&self) {
        let (table, mut entry) = (self.sender.table, self.own.clone());
        while timeout(UPDATE_PERIOD, self.has_ended.notified()).await.is_err() {
            let working = self.calls.iter().filter(|(_, calls)| *calls.unanswered() > 0);
            let tenants = Vec::from_iter(working.map(|(tenant, _)| TenantDigest::of(tenant)));
            if tenants != entry.tenants {
                entry.tenants = tenants;
                self.reported(table.put_busy_sender(self.shard, &entry).await);
            }
        }
        let dead = self.earlier.iter().filter(|one| self.is_dead(one)).take(MAX_REMOVED);
        let ended = Vec::from_iter(dead.chain([&entry]));
        self.reported(table.remove_busy_senders(self.shard, &ended).await);
    }

    fn is_dead(&self, batch: &BusySender) -> bool {
        batch.until <= self.sender.clock.now()
    }

    fn reported<T: Default>(&self, result: Result<T, Fault>) -> T {
        let report = |fault: &Fault| self.sender.metrics.fault("sharing out the senders", fault);
        result.inspect_err(report).unwrap_or_default()
    }
}

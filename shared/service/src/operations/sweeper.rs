//! Finding deliveries whose wake-up call never came. The sweeper only wakes them: what happens to
//! each is still the sender's decision.

use futures::{StreamExt, stream};
use hookline_domain::delivery::{Delivery, GRACE};
use hookline_platform::{
    Fault,
    clock::Clock,
    metrics::{Metric, Metrics},
    table::{Fetched, Receipt, Stored, Table, WatchCursor},
};
use tokio::time::Instant;

use crate::{dispatch::Dispatcher, fanout::Fanout, parallel::in_parallel};

/// How many shards of a list are swept at once.
const AT_ONCE: usize = 8;
/// How many deliveries each of them holds in memory.
const PAGE: usize = 200;

/// Finds work whose message was lost.
#[derive(Clone, Copy)]
pub struct Sweeper<'a> {
    pub(crate) table: &'a Table,
    pub(crate) clock: &'a dyn Clock,
    pub(crate) metrics: &'a Metrics,
    pub(crate) dispatcher: Dispatcher<'a>,
    pub(crate) fanout: Fanout<'a>,
}

impl Sweeper<'_> {
    /// Sweeps until all is done or `deadline`. A fault in one shard stops no other.
    pub async fn sweep(&self, deadline: Instant) -> Result<(), Fault> {
        let receipts: Vec<_> =
            (0..Receipt::SHARDS).map(|shard| self.check_receipts(shard, deadline)).collect();
        let watched: Vec<_> = WatchCursor::until(self.clock.now())
            .into_iter()
            .map(|at| self.check_watched(at, deadline))
            .collect();
        let (receipts, watched, deferred): (Vec<_>, Vec<_>, _) = tokio::join!(
            stream::iter(receipts).buffer_unordered(AT_ONCE).collect(),
            stream::iter(watched).buffer_unordered(AT_ONCE).collect(),
            self.fanout.retry_deferred(deadline),
        );
        receipts.into_iter().chain(watched).chain([deferred]).collect()
    }

    /// A delivery that is still untried joins the watched, and then its receipt is not needed. One
    /// that cannot be read goes on a new receipt.
    async fn check_receipts(&self, shard: u8, deadline: Instant) -> Result<(), Fault> {
        while Instant::now() < deadline {
            let receipts = self.table.receipts(shard, self.clock.now() - GRACE, None).await?;
            if receipts.is_empty() {
                break;
            }
            let ids: Vec<_> = receipts.iter().flat_map(Receipt::deliveries).collect();
            let is_unwatched =
                |delivery: &Delivery| delivery.has_work() && delivery.check_at.is_none();
            for chunk in ids.chunks(PAGE) {
                let fetched = self.table.fetch_deliveries(chunk).await?;
                let unreadable = chunk.iter().zip(&fetched).filter(|(_, one)| one.is_unreadable());
                let unreadable = Vec::from_iter(unreadable.map(|(id, _)| id.clone()));
                if !unreadable.is_empty() {
                    self.table.put_receipt_for(&unreadable, self.clock.now()).await?;
                }
                self.wake_overdue(
                    fetched.into_iter().filter_map(Fetched::found).collect(),
                    is_unwatched,
                )
                .await?;
            }
            in_parallel(receipts.iter().map(|receipt| self.table.delete_receipt(receipt))).await?;
        }
        Ok(())
    }

    async fn check_watched(&self, mut cursor: WatchCursor, deadline: Instant) -> Result<(), Fault> {
        while Instant::now() < deadline
            && let Some(deliveries) = self.table.next_watched(&mut cursor).await?
        {
            // The index may lag, so the delivery itself has the last word.
            self.wake_overdue(deliveries, |delivery| {
                delivery.check_at.is_some_and(|at| at <= self.clock.now())
            })
            .await?;
        }
        Ok(())
    }

    async fn wake_overdue(
        &self,
        deliveries: Vec<Stored<Delivery>>,
        is_due: impl Fn(&Delivery) -> bool,
    ) -> Result<(), Fault> {
        let sweep =
            |delivery: Delivery| is_due(&delivery).then(|| delivery.swept(self.clock.now()));
        let swept =
            in_parallel(deliveries.into_iter().map(|read| self.table.amend_delivery(read, &sweep)))
                .await?;
        let mut wakes = Vec::new();
        for delivery in swept.into_iter().flatten() {
            if !delivery.is_parked() {
                self.metrics.add(Metric::OverdueWoken, 1);
                tracing::warn!(delivery_id = %delivery.id, event_id = %delivery.id.event, trigger_id = %delivery.id.trigger, "overdue");
            }
            wakes.push(delivery.wake());
        }
        self.dispatcher.wake_now(&wakes).await
    }
}

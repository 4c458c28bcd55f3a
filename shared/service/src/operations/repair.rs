//! Rebuilding the queue from the table. It is safe at any time, since a needless call does no harm.

use std::collections::HashSet;

use hookline_domain::{
    delivery::Delivery,
    value::{EventId, Moment, Period},
};
use hookline_platform::{
    Fault,
    clock::Clock,
    table::{PageRequest, Receipt, Stored, Table, WatchCursor},
};

use super::tenants::every_tenant;
use crate::{dispatch::Dispatcher, fanout::Fanout, jobs::JobRunner, retention::Retention};

/// What a repair did.
#[derive(Debug, Default, serde::Serialize)]
pub struct Repaired {
    /// Wake-up calls queued for unfinished deliveries.
    pub woken: usize,
    /// Running jobs offered to the sweeper.
    pub jobs: usize,
    /// Events checked for missing deliveries.
    pub events: usize,
    /// Deliveries that were missing, and now exist.
    pub created: usize,
}

/// Queues all unfinished work again.
#[derive(Clone, Copy)]
pub struct Repair<'a> {
    pub(crate) table: &'a Table,
    pub(crate) clock: &'a dyn Clock,
    pub(crate) retention: Retention<'a>,
    pub(crate) dispatcher: Dispatcher<'a>,
    pub(crate) jobs: JobRunner<'a>,
    pub(crate) fanout: Fanout<'a>,
}

impl Repair<'_> {
    /// Wakes every unfinished delivery, and fans out again the events accepted from `since`.
    pub async fn run(&self, since: Moment) -> Result<Repaired, Fault> {
        let mut repaired = Repaired::default();
        // Receipts come first: the sweeper moves deliveries from them to the watched.
        for shard in 0..Receipt::SHARDS {
            let mut last = None;
            while let mut receipts =
                self.table.receipts(shard, Period::ALWAYS.to, last.as_ref()).await?
                && !receipts.is_empty()
            {
                let ids: Vec<_> = receipts.iter().flat_map(Receipt::deliveries).collect();
                let mut deliveries = self.table.deliveries(&ids).await?;
                deliveries.retain(|delivery| delivery.check_at.is_none());
                repaired.woken += self.wake_unfinished(&deliveries).await?;
                last = receipts.pop();
            }
        }
        // A woken delivery moves later in this list, and must not be met there without end.
        for mut cursor in WatchCursor::until(Period::ALWAYS.to) {
            let mut seen = HashSet::new();
            while let Some(mut deliveries) = self.table.next_watched(&mut cursor).await? {
                deliveries.retain(|delivery| seen.insert(delivery.id.clone()));
                repaired.woken += self.wake_unfinished(&deliveries).await?;
            }
        }
        for read in self.table.waiting_jobs(Period::ALWAYS.to, usize::MAX).await? {
            let mut job = read.value.clone();
            job.lease(false, self.clock.now());
            repaired.jobs += usize::from(self.jobs.save(Some(&read), job).await?.is_some());
        }
        self.fan_out_again(
            self.retention.clamp(Period { from: since, to: self.clock.now() }),
            &mut repaired,
        )
        .await?;
        Ok(repaired)
    }

    async fn wake_unfinished(&self, deliveries: &[Stored<Delivery>]) -> Result<usize, Fault> {
        let wakes: Vec<_> = deliveries
            .iter()
            .filter(|delivery| delivery.has_work())
            .map(|one| one.wake())
            .collect();
        self.dispatcher.wake_now(&wakes).await.map(|()| wakes.len())
    }

    async fn fan_out_again(&self, period: Period, repaired: &mut Repaired) -> Result<(), Fault> {
        for tenant in every_tenant(self.table).await? {
            let mut request = PageRequest { limit: 200, ..PageRequest::default() };
            loop {
                let page = self.table.scan_events(&tenant, period, &request).await?;
                repaired.events += page.entries.len();
                let with_id = |(position, event): (String, _)| {
                    Some(((tenant.clone(), EventId::from_body(&position)?), event))
                };
                let events = Vec::from_iter(page.entries.into_iter().filter_map(with_id));
                repaired.created += self.fanout.fan_out_fetched(events).await?;
                request.after = page.next;
                if request.after.is_none() {
                    break;
                }
            }
        }
        Ok(())
    }
}

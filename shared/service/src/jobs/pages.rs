//! What each kind of job does with one page.

use std::collections::{BTreeSet, HashSet};

use hookline_domain::{
    delivery::{Delivery, DeliveryStatus, Include, Job, Progress, Stage, Wake, Work},
    event::Event,
    trigger::{Gate, Trigger},
    value::{Period, TriggerId},
};
use hookline_platform::{
    Fault,
    table::{Order, Page, PageRequest},
};

use super::JobRunner;
use crate::{Error, history::existing_trigger, parallel::in_parallel};

const PAGE: usize = 100;

fn page_request(job: &Job) -> PageRequest {
    PageRequest { limit: PAGE, after: job.cursor.clone(), offset: 0 }
}

impl JobRunner<'_> {
    pub(super) async fn run_page(&self, job: &Job) -> Result<Progress, Error> {
        match &job.work {
            Work::Release { trigger, has_closed } => {
                Ok(self.release(job, trigger, *has_closed).await?)
            }
            Work::RetryPending { every_project } => {
                Ok(self.make_retries_due(job, *every_project).await?)
            }
            Work::Replay { event } => {
                let (event, data) = self.history.event(&job.tenant, *event).await?;
                let (page, cause) =
                    (self.history.subscribers(&event, &page_request(job)).await?, job.into());
                let wakes = self.restarter.start_for((&event, &data), &page, &cause).await?;
                Ok(self.queue_page(page, wakes).await?)
            }
            Work::Recover { trigger, period, include } => {
                let (trigger, period) = (
                    existing_trigger(self.table, &job.tenant, trigger).await?,
                    self.retention.clamp(*period),
                );
                Ok(match job.stage {
                    Stage::Events => self.create_missing(job, &trigger, period).await?,
                    _ => self.restart_existing(job, &trigger, period, *include).await?,
                })
            }
        }
    }

    /// Woken, each delivery finds its trigger's gate for itself.
    async fn release(
        &self,
        job: &Job,
        trigger: &TriggerId,
        has_closed: bool,
    ) -> Result<Progress, Fault> {
        let current = self.table.trigger(&job.tenant, trigger).await?;
        let gate = current.as_ref().map_or(Gate::Closed, |trigger| trigger.gate());
        let connects = current.is_some_and(|trigger| trigger.open_since.is_none());
        if gate == Gate::Holding {
            return Ok(Progress::default());
        }
        let status = if job.stage == Stage::Pending {
            DeliveryStatus::Pending
        } else {
            DeliveryStatus::Failed
        };
        let page = self
            .table
            .page_waiting(
                (&job.tenant, Some(trigger)),
                false,
                (status, Order::Ascending),
                &page_request(job),
            )
            .await?;
        let release = |delivery: Delivery| {
            let is_stopped = delivery
                .due_at
                .is_some_and(|due_at| due_at <= self.clock.now() || gate == Gate::Closed);
            if is_stopped {
                Some(delivery.released(self.clock.now()))
            } else {
                delivery.after_outage(has_closed, self.clock.now()).filter(|_| connects)
            }
        };
        let released = in_parallel(
            page.entries.iter().map(|(_, read)| self.table.amend_delivery(read.clone(), release)),
        )
        .await?;
        let wakes = released.iter().map(|delivery| Some(delivery.as_ref()?.wake())).collect();
        self.queue_page(page, wakes).await
    }

    async fn make_retries_due(&self, job: &Job, every_project: bool) -> Result<Progress, Fault> {
        let page = self
            .table
            .page_waiting(
                (&job.tenant, None),
                every_project,
                (DeliveryStatus::Failed, Order::Ascending),
                &page_request(job),
            )
            .await?;
        let named: BTreeSet<_> = page
            .entries
            .iter()
            .map(|(_, delivery)| (&delivery.tenant, &delivery.id.trigger))
            .collect();
        let triggers = self.table.triggers(&Vec::from_iter(named)).await?.into_iter().flatten();
        let open: HashSet<TriggerId> =
            triggers.filter(|trigger| trigger.gate() == Gate::Open).map(|open| open.id).collect();

        let due = page
            .entries
            .iter()
            .filter(|(_, delivery)| delivery.id.test || open.contains(&delivery.id.trigger));
        let hasten = |delivery: Delivery| delivery.made_due(self.clock.now());
        let hastened =
            in_parallel(due.map(|(_, read)| self.table.amend_delivery(read.clone(), hasten)))
                .await?;
        self.queue_page(
            page,
            hastened.iter().map(|delivery| Some(delivery.as_ref()?.wake())).collect(),
        )
        .await
    }

    async fn restart_existing(
        &self,
        job: &Job,
        trigger: &Trigger,
        period: Period,
        include: Include,
    ) -> Result<Progress, Fault> {
        let status = (include == Include::DeadLettered).then_some(DeliveryStatus::DeadLettered);
        let page = self
            .table
            .page_deliveries(
                (&job.tenant, &trigger.id),
                period,
                status,
                &job.id,
                &page_request(job),
            )
            .await?;
        let cause = job.into();
        let wakes = in_parallel(
            page.values().map(|read| self.restarter.restart(read.clone(), trigger, &cause, status)),
        )
        .await?;
        self.queue_page(page, wakes).await
    }

    async fn create_missing(
        &self,
        job: &Job,
        trigger: &Trigger,
        period: Period,
    ) -> Result<Progress, Fault> {
        let page = self.table.page_events(&job.tenant, period, &page_request(job)).await?;
        let if_wanted = async |event: &Event| {
            let is_wanted = match trigger.subscribes_to(event) {
                true if trigger.controls.filter.is_some() => self
                    .table
                    .event(&job.tenant, event.id, false)
                    .await?
                    .is_some_and(|(_, data)| trigger.wants(event, &data)),
                subscribes => subscribes,
            };
            Ok::<_, Fault>(is_wanted.then(|| event.clone()))
        };
        let wanted =
            Vec::from_iter(in_parallel(page.values().map(if_wanted)).await?.into_iter().flatten());
        let ids: Vec<_> = wanted
            .iter()
            .map(|event| (job.tenant.clone(), event.delivery_to(&trigger.id)))
            .collect();
        let existing = self.table.deliveries(&ids).await?;

        let missing = wanted
            .iter()
            .filter(|event| existing.iter().all(|delivery| delivery.id.event != event.id));
        let cause = job.into();
        let mut wakes =
            in_parallel(missing.map(|event| self.restarter.create(event, trigger, &cause))).await?;
        let begun_before =
            existing.iter().filter(|delivery| delivery.started_by == Some(job.reference()));
        wakes.extend(begun_before.map(|delivery| Some(delivery.wake())));
        self.queue_page(page, wakes).await
    }

    async fn queue_page<T>(
        &self,
        page: Page<T>,
        wakes: Vec<Option<Wake>>,
    ) -> Result<Progress, Fault> {
        let wakes: Vec<Wake> = wakes.into_iter().flatten().collect();
        self.dispatcher.wake_now(&wakes).await?;
        let enqueued = wakes.into_iter().map(|wake| wake.delivery.trigger).collect();
        Ok(Progress { examined: page.entries.len(), enqueued, next: page.next })
    }
}

//! Starting deliveries again, for a replay or a recovery.

use hookline_domain::{
    delivery::{Delivery, DeliveryStatus, Job, JobRef, Wake},
    event::{Event, EventData},
    trigger::{FilterBudget, Matcher, Trigger},
    value::{Moment, TriggerId},
};
use hookline_platform::{
    Fault,
    clock::Clock,
    table::{Fetched, Page, Stored, Table},
};

use crate::parallel::in_parallel;

/// The request or the job that starts deliveries again.
pub(crate) struct RestartCause {
    pub requested_at: Moment,
    pub job: Option<JobRef>,
}

impl From<&Job> for RestartCause {
    fn from(job: &Job) -> Self {
        Self { requested_at: job.created_at, job: Some(job.reference()) }
    }
}

/// The deliveries that one page has made due.
#[derive(Default)]
pub(crate) struct Started {
    pub wakes: Vec<Wake>,
    /// Whether it met something that cannot be read, and so must be done again.
    pub is_incomplete: bool,
}

impl Started {
    pub fn add(&mut self, wakes: impl IntoIterator<Item = Option<Wake>>) {
        self.wakes.extend(wakes.into_iter().flatten());
    }
}

/// Gives deliveries a fresh retry schedule, once for each request.
#[derive(Clone, Copy)]
pub(crate) struct Restarter<'a> {
    pub table: &'a Table,
    pub clock: &'a dyn Clock,
}

impl Restarter<'_> {
    /// Starts an event's delivery to each of these triggers that wants it now. Where their filters
    /// are more than a page's budget pays for, it ends the page early.
    pub(crate) async fn start_for(
        &self,
        (event, data): (&Event, &EventData),
        page: &mut Page<TriggerId>,
        cause: &RestartCause,
    ) -> Result<Started, Fault> {
        let mut started = Started::default();
        let ids = Vec::from_iter(page.values().map(|id| (&event.tenant, id)));
        let fetched = self.table.fetch_triggers(&ids).await?;
        // One that is missing is named by a subscription, so it may only be not yet visible.
        started.is_incomplete = fetched.iter().any(|trigger| !matches!(trigger, Fetched::Found(_)));
        let (matcher, mut budget) = (Matcher::new(event, data), FilterBudget::of_page());
        let if_wanted = |trigger: Fetched<Stored<Trigger>>| {
            let trigger = trigger.found().filter(|trigger| trigger.subscribes_to(event));
            let filter = trigger.as_ref().and_then(|trigger| trigger.filter_for(event));
            let passes = filter.map_or(Some(true), |filter| matcher.passes(filter, &mut budget))?;
            Some(trigger.filter(|_| passes))
        };
        let decided = Vec::from_iter(fetched.into_iter().map_while(if_wanted));
        page.truncate(decided.len());
        let triggers = Vec::from_iter(decided.into_iter().flatten());
        let ids = Vec::from_iter(
            triggers.iter().map(|one| (event.tenant.clone(), event.delivery_to(&one.id))),
        );
        let deliveries = self.table.fetch_deliveries(&ids).await?;
        started.is_incomplete |= deliveries.iter().any(Fetched::is_unreadable);
        let start = async |(trigger, delivery): (&Stored<Trigger>, Fetched<Stored<Delivery>>)| {
            match delivery {
                Fetched::Found(read) => self.restart(read, trigger, cause, None).await,
                Fetched::Missing => {
                    let first =
                        || Wake::new(event.tenant.clone(), event.delivery_to(&trigger.id), 1);
                    Ok(Some(self.create(event, trigger, cause).await?.unwrap_or_else(first)))
                }
                Fetched::Unreadable(_) => Ok(None),
            }
        };
        started.add(in_parallel(triggers.iter().zip(deliveries).map(start)).await?);
        Ok(started)
    }

    /// Makes a delivery that fan-out did not. It gives `None` if there is one.
    pub(crate) async fn create(
        &self,
        event: &Event,
        trigger: &Trigger,
        cause: &RestartCause,
    ) -> Result<Option<Wake>, Fault> {
        let now = self.clock.now();
        let delivery =
            Delivery::new(event, event.delivery_to(&trigger.id), trigger.body_format(), now);
        let written = self
            .table
            .put_delivery(None, delivery.restarted(trigger.body_format(), cause.job.clone(), now))
            .await?;
        Ok(written.map(|delivery| delivery.wake()))
    }

    /// Gives a delivery a fresh retry schedule, if it has `status`. One that has had one since the
    /// asking keeps that, so that neither a repeated write nor a repeated page starts it twice.
    pub(crate) async fn restart(
        &self,
        read: Stored<Delivery>,
        trigger: &Trigger,
        cause: &RestartCause,
        status: Option<DeliveryStatus>,
    ) -> Result<Option<Wake>, Fault> {
        if read.is_erased {
            return Ok(None);
        }
        let is_started = |delivery: &Delivery| delivery.started_at >= Some(cause.requested_at);
        let is_wanted = |delivery: &Delivery| status.is_none_or(|status| delivery.status == status);
        let as_read = (is_started(&read) || is_wanted(&read)).then(|| read.wake());
        let restart = |delivery: Delivery| {
            (is_wanted(&delivery) && !is_started(&delivery) && !delivery.is_erased).then(|| {
                delivery.restarted(trigger.body_format(), cause.job.clone(), self.clock.now())
            })
        };
        Ok(self
            .table
            .amend_delivery(read, restart)
            .await?
            .map(|delivery| delivery.wake())
            .or(as_read))
    }
}

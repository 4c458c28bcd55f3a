//! Starting deliveries again, for a replay or a recovery.

use hookline_domain::{
    delivery::{Delivery, DeliveryStatus, Job, JobRef, Wake},
    event::{Event, EventData},
    trigger::Trigger,
    value::{Moment, TriggerId},
};
use hookline_platform::{
    Fault,
    clock::Clock,
    table::{Page, Stored, Table},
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

/// Gives deliveries a fresh retry schedule, once for each request.
#[derive(Clone, Copy)]
pub(crate) struct Restarter<'a> {
    pub table: &'a Table,
    pub clock: &'a dyn Clock,
}

impl Restarter<'_> {
    /// Starts an event's delivery to each of these triggers that wants it now.
    pub(crate) async fn start_for(
        &self,
        (event, data): (&Event, &EventData),
        ids: &Page<TriggerId>,
        cause: &RestartCause,
    ) -> Result<Vec<Option<Wake>>, Fault> {
        let triggers = self
            .table
            .triggers(&Vec::from_iter(ids.values().map(|id| (&event.tenant, id))))
            .await?;
        let start = async |trigger: &Trigger| match self
            .table
            .delivery(&event.tenant, &event.delivery_to(&trigger.id))
            .await?
        {
            Some(read) => self.restart(read, trigger, cause, None).await,
            None => self.create(event, trigger, cause).await.map(|begun| {
                Some(begun.unwrap_or_else(|| {
                    Wake::new(event.tenant.clone(), event.delivery_to(&trigger.id), 1)
                }))
            }),
        };
        in_parallel(
            triggers.iter().flatten().filter(|trigger| trigger.wants(event, data)).map(start),
        )
        .await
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

    /// Gives a delivery a fresh retry schedule, if it has `status`. One that has had one since the asking
    /// keeps that, so that neither a repeated write nor a repeated page starts it twice.
    pub(crate) async fn restart(
        &self,
        read: Stored<Delivery>,
        trigger: &Trigger,
        cause: &RestartCause,
        status: Option<DeliveryStatus>,
    ) -> Result<Option<Wake>, Fault> {
        let is_started = |delivery: &Delivery| delivery.started_at >= Some(cause.requested_at);
        let is_wanted = |delivery: &Delivery| status.is_none_or(|status| delivery.status == status);
        let as_read = (is_started(&read) || is_wanted(&read)).then(|| read.wake());
        let restart = |delivery: Delivery| {
            (is_wanted(&delivery) && !is_started(&delivery)).then(|| {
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

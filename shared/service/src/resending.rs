//! Sending one delivery or one event again.

use hookline_domain::{
    account::Tenant,
    delivery::{Delivery, DeliveryStatus, Job, JobMark, Wake, Work},
    event::{Event, EventData},
    trigger::Trigger,
    value::{DeliveryId, EventId, JobId, Moment, RequestId, TriggerId},
};
use hookline_platform::{
    Fault,
    table::{Page, Stored, Window},
};

use crate::{Error, Service, side_by_side};

/// How many triggers a request replays an event to, before it leaves the rest to a job.
const MAX_REPLAYED: usize = 500;

/// The request or the job that starts deliveries again.
pub(crate) struct Asker {
    asked_at: Moment,
    mark: Option<JobMark>,
}

impl From<&Job> for Asker {
    fn from(job: &Job) -> Self {
        Self { asked_at: job.created_at, mark: Some(job.mark()) }
    }
}

impl Service {
    /// Asks for one attempt now, outside the ladder, and gives the time of asking.
    pub async fn redeliver(
        &self,
        tenant: &Tenant,
        id: &DeliveryId,
        request: &RequestId,
    ) -> Result<Moment, Error> {
        let (read, now) = (self.retained_delivery(tenant, id).await?, self.now());
        let ask = |delivery: Delivery| {
            (!delivery.asked_by.contains(request)).then(|| delivery.redelivery_asked(request, now))
        };
        let wake = read.wake();
        let asked = self.table.amend_delivery(read, ask).await?;
        self.wake_watched(&[asked.map_or(wake, |asked| asked.wake())]).await;
        Ok(now)
    }

    /// Starts an event again for every trigger that matches it now, or for `only` that one. Where
    /// there are more than a request can reach, it also gives the job that starts the rest.
    pub async fn replay(
        &self,
        tenant: &Tenant,
        id: EventId,
        only: Option<&TriggerId>,
    ) -> Result<(Vec<DeliveryId>, Option<JobId>), Error> {
        let (asked_at, (event, data)) = (self.now(), self.event(tenant, id).await?);
        let triggers = match only {
            Some(only) if !self.living_trigger(tenant, only).await?.wants(&event, &data) => {
                return Err(Error::invalid(
                    "trigger_id",
                    format!(
                        "{only} does not subscribe to this {} event, or filters it out",
                        event.name
                    ),
                ));
            }
            Some(only) => Page { entries: vec![(String::new(), only.clone())], next: None },
            None => {
                self.subscribers(&event, &Window { limit: MAX_REPLAYED, ..Window::default() })
                    .await?
            }
        };
        let wakes = Vec::from_iter(
            self.start_for((&event, &data), &triggers, &Asker { asked_at, mark: None })
                .await?
                .into_iter()
                .flatten(),
        );
        self.wake_watched(&wakes).await;
        let mut rest = None;
        if triggers.next.is_some() {
            let mut job = Job {
                cursor: triggers.next,
                created_at: asked_at,
                ..self.new_job(tenant, Work::Replay { event: id })
            };
            job.lease(false, self.now());
            rest = Some(job.id.clone());
            self.save_job(None, job).await?;
        }
        Ok((wakes.into_iter().map(|wake| wake.delivery).collect(), rest))
    }

    /// Starts an event's delivery to each of these triggers that wants it now.
    pub(crate) async fn start_for(
        &self,
        (event, data): (&Event, &EventData),
        ids: &Page<TriggerId>,
        by: &Asker,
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
            Some(read) => self.restart(read, trigger, by, None).await,
            None => self.begin(event, trigger, by).await.map(|begun| {
                Some(begun.unwrap_or_else(|| {
                    Wake::new(event.tenant.clone(), event.delivery_to(&trigger.id), 1)
                }))
            }),
        };
        side_by_side(
            triggers.iter().flatten().filter(|trigger| trigger.wants(event, data)).map(start),
        )
        .await
    }

    /// Makes a delivery that fan-out did not. It gives `None` if there is one.
    pub(crate) async fn begin(
        &self,
        event: &Event,
        trigger: &Trigger,
        by: &Asker,
    ) -> Result<Option<Wake>, Fault> {
        let now = self.now();
        let delivery = Delivery::new(event, event.delivery_to(&trigger.id), trigger.form(), now);
        let written = self
            .table
            .put_delivery(None, delivery.restarted(trigger.form(), by.mark.clone(), now))
            .await?;
        Ok(written.map(|delivery| delivery.wake()))
    }

    /// Gives a delivery a fresh ladder, if it has `status`. One that has had one since the asking
    /// keeps that, so that neither a repeated write nor a repeated page starts it twice.
    pub(crate) async fn restart(
        &self,
        read: Stored<Delivery>,
        trigger: &Trigger,
        by: &Asker,
        status: Option<DeliveryStatus>,
    ) -> Result<Option<Wake>, Fault> {
        let is_started = |delivery: &Delivery| delivery.started_at >= Some(by.asked_at);
        let is_wanted = |delivery: &Delivery| status.is_none_or(|status| delivery.status == status);
        let as_read = (is_started(&read) || is_wanted(&read)).then(|| read.wake());
        let restart = |delivery: Delivery| {
            (is_wanted(&delivery) && !is_started(&delivery))
                .then(|| delivery.restarted(trigger.form(), by.mark.clone(), self.now()))
        };
        Ok(self
            .table
            .amend_delivery(read, restart)
            .await?
            .map(|delivery| delivery.wake())
            .or(as_read))
    }
}

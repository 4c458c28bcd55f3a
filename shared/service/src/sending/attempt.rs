//! One attempt: claim, send, record, schedule. The caller acknowledges.

use std::sync::PoisonError;

use hookline_domain::{
    delivery::{Attempt, Delivery, DeliveryStatus, Purpose, Retry, Wake},
    event::{Event, EventData},
    trigger::Trigger,
    value::millis,
};
use hookline_platform::{Fault, metrics::Metric, table::Stored};
use rand::RngExt;

use super::{Sender, batch::Round, health::Counted, rate_limit::Turn, request::Sent};
use crate::history::render_body;

impl Round<'_> {
    /// A crash between any two steps repeats at most the one POST.
    pub(super) async fn attempt(
        &self,
        wake: &Wake,
        read: Stored<Delivery>,
        purpose: Purpose,
        trigger: Trigger,
        (event, data): (Event, EventData),
    ) -> Result<(), Fault> {
        let (service, form) = (self.service, read.form(purpose, trigger.form()));
        let body = match render_body(service.table, &trigger, &form, &event, &data).await? {
            Ok(body) => body,
            Err(why) => {
                return self
                    .conclude(
                        wake,
                        &read,
                        read.value.clone().untransformable(purpose, &why, service.clock.now()),
                    )
                    .await;
            }
        };
        let way = self.way(&read, purpose, &trigger).await?;
        let request = service.prepare(&trigger, body, way).await?;
        let turn = service.rate_limiter.slot(&read, purpose, &trigger, way).await?;
        if let Turn::Later(at) = turn {
            return self.defer(wake, &read, at).await;
        }

        let Some(claimed) = self
            .decide(wake, &read, read.value.clone().claimed(purpose, form, service.clock.now()))
            .await?
        else {
            return Ok(());
        };
        if let Some(at) = service.rate_limiter.wait_for(turn).await {
            return self.defer(wake, &claimed, at).await;
        }
        let sent = service.post(&claimed, &trigger, request).await;
        let recorded = service.record(claimed, &trigger, &sent).await;
        service.report(
            &event,
            wake,
            &sent.attempt,
            recorded.as_ref().ok().and_then(Option::as_deref),
        );
        let Some(recorded) = recorded? else { return Ok(()) };

        let recorded = service.finish_probe(way, recorded, &trigger, &sent.attempt).await;
        let exhausted =
            purpose == Purpose::Ladder && recorded.status == DeliveryStatus::DeadLettered;
        let counted = Counted {
            trigger,
            attempt: sent.attempt,
            exhausted,
            is_of_news: event.name.is_reserved(),
        };
        self.counted.lock().unwrap_or_else(PoisonError::into_inner).push(counted);
        service.follow_up(recorded).await
    }
}

impl Sender<'_> {
    /// It gives `None` if the claim ran out and another sender has taken over.
    async fn record(
        &self,
        claimed: Stored<Delivery>,
        trigger: &Trigger,
        sent: &Sent,
    ) -> Result<Option<Stored<Delivery>>, Fault> {
        self.table.keep_attempt(&claimed, &sent.attempt).await?;
        let retry = Retry {
            ladder: trigger.ladder(claimed.profile),
            chance: self.rng.roll(RngExt::random),
            asked: sent.asked,
        };
        let claimed_at = claimed.claim.map(|claim| claim.at);
        let record = |current: Delivery| {
            let is_ours = current.claim.map(|claim| claim.at) == claimed_at;
            is_ours.then(|| current.recorded(&sent.attempt, retry, self.clock.now()))
        };
        self.table.amend_delivery(claimed, record).await
    }

    /// The attempt's one log line, and its metrics. The URL is left out, since it may hold a token.
    fn report(&self, event: &Event, wake: &Wake, attempt: &Attempt, recorded: Option<&Delivery>) {
        self.metrics.add(
            if attempt.succeeded() { Metric::AttemptsSucceeded } else { Metric::AttemptsFailed },
            1,
        );
        self.metrics.add(Metric::AttemptDuration, attempt.duration_ms);
        if attempt.number == 1 {
            self.metrics
                .add(Metric::FirstAttemptLatency, millis(attempt.at.since(event.id.accepted_at())));
        }
        tracing::info!(
            delivery_id = %wake.delivery,
            event_id = %event.id,
            trigger_id = %wake.delivery.trigger,
            request_id = %event.request_id,
            attempt = attempt.number,
            http_status = attempt.http_status,
            duration_ms = attempt.duration_ms,
            error = attempt.error,
            status = recorded.map_or("unrecorded", |delivery| delivery.status.as_str()),
            next_attempt_at = recorded.and_then(Delivery::next_attempt_at).map(tracing::field::display),
            "attempt"
        );
    }
}

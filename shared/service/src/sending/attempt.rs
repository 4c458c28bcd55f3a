//! One attempt: claim, send, record, schedule. The caller acknowledges.

use std::{sync::PoisonError, time::Duration};

use hookline_domain::{
    attempt::{Attempt, error_of},
    delivery::{Delivery, DeliveryStatus, Purpose, Retry},
    event::{Event, EventData},
    profile::{Secrets, Stamp},
    time::millis,
    trigger::Trigger,
    wake::Wake,
};
use hookline_platform::{Fault, metrics::Metric, table::Stored};
use rand::RngExt;
use tokio::time::Instant;

use super::{Counted, Round};
use crate::Service;

/// An attempt, and the wait that its receiver asked for.
struct Sent {
    attempt: Attempt,
    asked: Option<Duration>,
}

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
        let service = self.service;
        let secrets = service.secrets(&trigger).await?;

        let claim = read.value.clone().claimed(purpose, trigger.profile, service.now());
        let Some(claimed) = self.decide(wake, &read, claim).await? else { return Ok(()) };

        let sent =
            service.post(&claimed, &trigger, &secrets, claimed.profile.body(&event, &data)).await;

        let recorded = service.record(claimed, &trigger, &sent).await;
        service.report(
            &event,
            wake,
            &sent.attempt,
            recorded.as_ref().ok().and_then(Option::as_deref),
        );
        let Some(recorded) = recorded? else { return Ok(()) };
        let exhausted =
            purpose == Purpose::Ladder && recorded.status == DeliveryStatus::DeadLettered;
        let counted = Counted { trigger, attempt: sent.attempt, exhausted };
        self.counted.lock().unwrap_or_else(PoisonError::into_inner).push(counted);

        service.follow_up(recorded).await
    }
}

impl Service {
    async fn post(
        &self,
        delivery: &Delivery,
        trigger: &Trigger,
        secrets: &Secrets,
        body: String,
    ) -> Sent {
        let (profile, stamp) = (
            delivery.profile,
            Stamp { delivery: &delivery.id, event: &delivery.event, at: self.now() },
        );
        let signatures = profile.sign(secrets, &stamp, body.as_bytes());
        let began = Instant::now();
        let outcome =
            self.outbound.post(&trigger.url, &profile.headers(&stamp, &signatures), body).await;
        let error = error_of(&outcome);
        let response = outcome.ok();
        Sent {
            asked: response.as_ref().and_then(|response| response.asked_wait(self.now())),
            attempt: Attempt {
                number: delivery.attempts() + 1,
                at: stamp.at,
                duration_ms: millis(began.elapsed()),
                profile,
                revision: trigger.revision,
                signatures,
                http_status: response.as_ref().map(|response| response.status),
                error,
                body: response.map(|response| response.body),
            },
        }
    }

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
            chance: self.dice.roll(RngExt::random),
            asked: sent.asked,
        };
        let claimed_at = claimed.claim.map(|claim| claim.at);
        let record = |current: Delivery| {
            let is_ours = current.claim.map(|claim| claim.at) == claimed_at;
            is_ours.then(|| current.recorded(&sent.attempt, retry, self.now()))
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

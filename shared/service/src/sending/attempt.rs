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

use super::{Sender, batch::SendBatch, health::Counted, rate_limit::Slot, request::Sent};
use crate::history::render_body;

impl SendBatch<'_> {
    /// A crash between any two steps repeats at most the one POST.
    pub(super) async fn attempt(
        &self,
        wake: &Wake,
        read: Stored<Delivery>,
        purpose: Purpose,
        trigger: Trigger,
        (event, data): (Event, EventData),
    ) -> Result<(), Fault> {
        let (sender, format) = (self.sender, read.body_format(purpose, trigger.body_format()));
        let body = match render_body(sender.table, &trigger, &format, &event, &data).await? {
            Ok(body) => body,
            Err(why) => {
                return self
                    .conclude(
                        wake,
                        &read,
                        read.value.clone().transform_failed(purpose, &why, sender.clock.now()),
                    )
                    .await;
            }
        };
        let decision = self.decision(&read, purpose, &trigger).await?;
        let request = sender.prepare(&trigger, body, decision).await?;
        let turn = sender.rate_limiter.slot(&read, purpose, &trigger, decision).await?;
        if let Slot::Later(at) = turn {
            return self.defer(wake, &read, at).await;
        }

        let Some(claimed) = self
            .decide(wake, &read, read.value.clone().claimed(purpose, format, sender.clock.now()))
            .await?
        else {
            return Ok(());
        };
        if let Some(at) = sender.rate_limiter.wait_for(turn).await {
            return self.defer(wake, &claimed, at).await;
        }
        let sent = sender.post(&claimed, &trigger, request).await;
        let recorded = sender.record(claimed, &trigger, &sent).await;
        sender.report(
            &event,
            wake,
            &sent.attempt,
            recorded.as_ref().ok().and_then(Option::as_deref),
        );
        let Some(recorded) = recorded? else { return Ok(()) };

        let recorded = sender.finish_probe(decision, recorded, &trigger, &sent.attempt).await;
        let exhausted =
            purpose == Purpose::Ladder && recorded.status == DeliveryStatus::DeadLettered;
        let counted = Counted {
            trigger,
            attempt: sent.attempt,
            exhausted,
            is_system_event: event.name.is_reserved(),
        };
        self.counted.lock().unwrap_or_else(PoisonError::into_inner).push(counted);
        sender.follow_up(recorded).await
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
            ladder: trigger.retry_policy(claimed.profile),
            chance: self.rng.draw(RngExt::random),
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

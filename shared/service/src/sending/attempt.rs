//! One attempt: claim, send, record, schedule. The caller acknowledges.

use hookline_domain::{
    delivery::{Attempt, Delivery, DeliveryStatus, Purpose, RetryInputs, Wake},
    event::{Event, EventData},
    trigger::Trigger,
    value::millis,
    wire::{BodyFormat, without_location},
};
use hookline_platform::{Fault, metrics::Metric, table::Stored};
use rand::RngExt;

use super::{
    Sender,
    batch::SendBatch,
    body::Rendered,
    breaker::BreakerDecision,
    counts::{Counted, Ending},
    rate_limit::SlotWait,
    transmit::Sent,
};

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
        let (sender, rules) = (self.sender, read.rules_for(purpose));
        let format =
            sender.signable(read.body_format(purpose, trigger.body_format()), &trigger).await?;
        let body = match self.render(wake, &trigger, (&format, rules), (&event, &data)).await? {
            Rendered::Body(body) => body,
            Rendered::TooHeavy => return self.move_to_slow_queue(wake).await,
            Rendered::Failed(why) => {
                return self.fail_template(wake, &read, (purpose, &why), trigger).await;
            }
        };
        let breaker = self.breaker.decide(&read, purpose, &trigger).await?;
        if breaker != BreakerDecision::Skip && sender.belongs_in_slow_queue(wake, &trigger) {
            return self.move_to_slow_queue(wake).await;
        }
        if breaker != BreakerDecision::Skip && !self.wait_for_share(wake).await {
            return self.queue_again(wake).await;
        }
        let prepared =
            self.stopwatch.time(&trigger, sender.prepare((&read, &trigger), body, breaker)).await?;
        let claim = read.value.clone().claimed(purpose, format, sender.clock.now());
        let Some(claimed) = self.write_or_requeue(wake, &read, claim).await? else { return Ok(()) };
        if breaker != BreakerDecision::Skip
            && let Some(limited) = sender.rate_limiter.of(&read, purpose, &trigger)
            && let Some(wait) = limited.wait_for_slot().await?
        {
            return self.come_back_at_slot(wake, claimed, wait).await;
        }
        let sent = self
            .stopwatch
            .time(&trigger, sender.transmit((&claimed, &event), &trigger, prepared))
            .await;
        sender.note_throttling(&trigger, &sent).await;
        let recorded = sender.record(claimed, &trigger, &sent).await;
        sender.report(
            &event,
            wake,
            &sent.attempt,
            recorded.as_ref().ok().and_then(Option::as_deref),
        );
        let Some(recorded) = recorded? else { return Ok(()) };

        let recorded = self.update_breaker(breaker, recorded, &trigger, &sent.attempt).await;
        let is_last = purpose == Purpose::Ladder && recorded.status == DeliveryStatus::DeadLettered;
        self.count(trigger, &recorded, Ending::Attempt { attempt: sent.attempt.into(), is_last });
        sender.follow_up(recorded, wake.queue).await
    }

    /// Trades the claim for a slot. If the delivery has changed since it was claimed, it is given
    /// back and decided again. A claim left standing would keep it waiting for the whole lease.
    async fn come_back_at_slot(
        &self,
        wake: &Wake,
        claimed: Stored<Delivery>,
        SlotWait { until, terms }: SlotWait,
    ) -> Result<(), Fault> {
        let (sender, now) = (self.sender, self.sender.clock.now());
        let waiting = claimed.value.clone().given_slot_on(until, terms, now);
        let Some(written) = sender.table.put_delivery(Some(&claimed), waiting).await? else {
            sender.amend_claimed(claimed, |changed| changed.unclaimed(now)).await?;
            return self.queue_again(wake).await;
        };
        self.warn_if_near_expiry(&written);
        sender.dispatcher.wake_punctually(wake, until).await
    }

    pub(super) fn count(&self, trigger: Trigger, delivery: &Delivery, ending: Ending) {
        let published_event = (!delivery.event.is_reserved()).then_some(delivery.id.event);
        self.counts.add(Counted { trigger, ending, published_event });
    }

    /// After a fault here, the probe's lease and the retry schedule do the same later.
    async fn update_breaker(
        &self,
        decision: BreakerDecision,
        recorded: Stored<Delivery>,
        trigger: &Trigger,
        attempt: &Attempt,
    ) -> Stored<Delivery> {
        let changed = match decision {
            BreakerDecision::Connect => Ok(None),
            BreakerDecision::Probe => {
                self.breaker.finish_probe(&recorded, trigger, attempt).await.map(|()| None)
            }
            BreakerDecision::Skip => self.breaker.undo_skip(&recorded).await,
        };
        let report =
            |fault: &Fault| self.sender.metrics.fault("updating the circuit breaker", fault);
        changed.inspect_err(report).ok().flatten().unwrap_or(recorded)
    }
}

impl Sender<'_> {
    /// A delivery keeps its format, unless its trigger has since got a secret that the format's
    /// profile cannot sign with. It then takes the trigger's, so that no request goes unsigned.
    async fn signable(&self, format: BodyFormat, trigger: &Trigger) -> Result<BodyFormat, Fault> {
        if format.profile == trigger.profile {
            return Ok(format);
        }
        let secret = self.secrets.signing_secret(trigger, &trigger.secret).await?;
        Ok(if trigger.can_sign(format.profile, &secret) { format } else { trigger.body_format() })
    }

    /// It gives `None` if the claim ran out and another sender has taken over.
    async fn amend_claimed(
        &self,
        claimed: Stored<Delivery>,
        change: impl Fn(Delivery) -> Delivery,
    ) -> Result<Option<Stored<Delivery>>, Fault> {
        let claimed_at = |one: &Delivery| one.claim.map(|claim| claim.at);
        let ours = claimed_at(&claimed);
        let change = |current: Delivery| (claimed_at(&current) == ours).then(|| change(current));
        self.table.amend_delivery(claimed, change).await
    }

    /// It gives `None` if the claim is no longer ours.
    async fn record(
        &self,
        claimed: Stored<Delivery>,
        trigger: &Trigger,
        sent: &Sent,
    ) -> Result<Option<Stored<Delivery>>, Fault> {
        self.table.put_attempt(&claimed, &sent.attempt).await?;
        let retry = RetryInputs {
            policy: trigger.retry_policy(claimed.profile),
            chance: self.rng.draw(RngExt::random),
            requested_wait: sent.requested_wait,
        };
        let record = |current: Delivery| current.attempted(&sent.attempt, retry, self.clock.now());
        let recorded = self.amend_claimed(claimed, record).await?;
        // The payload was erased during the attempt, perhaps before its response was stored.
        if let Some(erased) = recorded.as_ref().filter(|one| one.is_erased) {
            self.table.erase_responses(&erased.tenant, &erased.id).await?;
        }
        Ok(recorded)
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
            tenant = %wake.tenant,
            queue = wake.queue.as_str(),
            request_id = %event.request_id,
            attempt = attempt.number,
            http_status = attempt.http_status,
            duration_ms = attempt.duration_ms,
            error = attempt.error.as_deref().map(without_location),
            status = recorded.map_or("unrecorded", |delivery| delivery.status.as_str()),
            next_attempt_at = recorded.and_then(Delivery::next_attempt_at).map(tracing::field::display),
            "attempt"
        );
    }
}

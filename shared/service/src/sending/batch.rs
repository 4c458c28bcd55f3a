//! Deciding what each call of a batch does.

use std::sync::Mutex;

use futures::future::{join, join_all, join3};
use hookline_domain::{
    delivery::{Abandoned, Delivery, Purpose, QueueKind, Step, Wake},
    trigger::{Gate, Trigger},
};
use hookline_platform::{
    Fault,
    metrics::Metric,
    table::{Batch, Stored},
};

use super::{
    Sender, breaker::Breaker, counts::Counts, deleted::DeletedTenants, heavy_renders::HeavyRenders,
    new_delivery::Found, share::Occupancy, slow::Stopwatch,
};

/// This many of the scheduler's messages for one tenant in a batch are a burst.
const SCHEDULED_BURST: usize = 4;

impl Sender<'_> {
    /// Answers each call, in parallel so that a slow receiver delays no other. A call that gives
    /// a fault must come again; it has used no attempt.
    pub async fn send(&self, wakes: &[Wake]) -> Vec<Result<(), Fault>> {
        let (items, deleted, occupancy) = join3(
            self.table.batch(wakes),
            DeletedTenants::read(self, wakes),
            Occupancy::enter(self, wakes),
        )
        .await;
        let answers = async {
            match items {
                Ok(items) => self.answer_all(wakes, (items, deleted), occupancy.as_ref()).await,
                Err(fault) => vec![Err(fault); wakes.len()],
            }
        };
        match &occupancy {
            Some(occupancy) => occupancy.hold_during(answers).await,
            None => answers.await,
        }
    }

    async fn answer_all(
        &self,
        wakes: &[Wake],
        (items, deleted): (Batch<'_>, DeletedTenants<'_>),
        occupancy: Option<&Occupancy<'_>>,
    ) -> Vec<Result<(), Fault>> {
        let (stopwatch, found_slow) = Stopwatch::new();
        let batch = SendBatch {
            sender: self,
            items,
            counts: Counts::of(wakes),
            breaker: Breaker { table: self.table, clock: self.clock, probed: Mutex::default() },
            stopwatch,
            heavy_renders: HeavyRenders::of(wakes),
            occupancy,
        };
        let answer = async |wake| {
            let answer = match deleted.answer(self, wake).await {
                Some(answer) => answer,
                None => batch.answer(wake, is_in_scheduled_burst(wake, wakes)).await,
            };
            occupancy.inspect(|occupancy| occupancy.count_answer(&wake.tenant));
            let counted = batch.counts.answered(wake);
            self.unmark_if_quick(&counted).await;
            self.health.record_health(counted).await;
            answer
        };
        let answers = async {
            let answers = join_all(wakes.iter().map(answer)).await;
            batch.stopwatch.stop();
            answers
        };
        join(answers, self.mark_slow(found_slow)).await.0
    }
}

fn is_in_scheduled_burst(wake: &Wake, batch: &[Wake]) -> bool {
    let is_alike = |other: &&Wake| other.scheduled && other.tenant == wake.tenant;
    wake.scheduled && batch.iter().filter(is_alike).count() >= SCHEDULED_BURST
}

/// One batch's work.
pub(super) struct SendBatch<'a> {
    pub sender: &'a Sender<'a>,
    pub items: Batch<'a>,
    pub counts: Counts,
    pub breaker: Breaker<'a>,
    pub stopwatch: Stopwatch,
    pub heavy_renders: HeavyRenders,
    pub occupancy: Option<&'a Occupancy<'a>>,
}

impl SendBatch<'_> {
    async fn answer(&self, wake: &Wake, is_in_scheduled_burst: bool) -> Result<(), Fault> {
        let sender = self.sender;
        let found = match wake.makes_delivery {
            true => self.new_delivery(wake).await?,
            false => self.items.delivery(wake)?.map_or(Found::Nothing, Found::Stored),
        };
        let wake = &wake.for_existing_delivery();
        let delivery = match found {
            Found::Nothing => return Ok(()),
            Found::Stored(delivery) => delivery,
            Found::Unwritten(delivery, trigger) => {
                return self.try_to_attempt(wake, delivery, Some(*trigger), Purpose::Ladder).await;
            }
        };
        let trigger = self.items.trigger(wake).await?;
        if trigger.is_none() {
            self.require_expired(&delivery, "trigger")?;
        }
        let gate = trigger.as_ref().map_or(Gate::Closed, |own| delivery.gate_under(own));
        // While the circuit is open, only an attempt that will connect is worth moving.
        let connecting = trigger.as_ref().filter(|own| own.open_since.is_none());
        let is_misplaced = connecting.is_some_and(|own| sender.belongs_in_slow_queue(wake, own));
        match delivery.step(wake, gate, sender.claims_from, sender.clock.now()) {
            Step::Attempt(_) if is_misplaced => self.move_to_slow_queue(wake).await,
            // Queued again it is grouped under its tenant, which lets others' messages pass it.
            Step::Attempt(_) if is_in_scheduled_burst => self.queue_again(wake).await,
            Step::Attempt(purpose) => self.try_to_attempt(wake, delivery, trigger, purpose).await,
            Step::Busy(until) => sender.dispatcher.wake_punctually(wake, until).await,
            Step::Hold => self.hold(wake, delivery).await,
            Step::Abandon(reason) => self.abandon(wake, delivery, reason).await,
            Step::Cancel => {
                let cancelled = delivery.value.clone().cancelled(sender.clock.now());
                self.conclude(wake, &delivery, cancelled, |_| {}).await
            }
            Step::FollowUp => sender.follow_up(delivery, wake.queue).await,
            Step::Nothing => Ok(()),
        }
    }

    async fn try_to_attempt(
        &self,
        wake: &Wake,
        delivery: Stored<Delivery>,
        trigger: Option<Trigger>,
        purpose: Purpose,
    ) -> Result<(), Fault> {
        if let Some(until) =
            trigger.as_ref().and_then(|own| self.sender.throttled_until(&delivery, purpose, own))
        {
            let waiting = delivery.value.clone().given_slot(until, self.sender.clock.now());
            return match self.park(wake, &delivery, waiting).await? {
                Some(_) => self.sender.dispatcher.wake_punctually(wake, until).await,
                None => Ok(()),
            };
        }
        // A call over its tenant's share may go round many times, and must not fetch its payload in each.
        let will_connect = trigger.as_ref().is_some_and(|own| own.open_since.is_none());
        if will_connect && self.items.has_large_payload(wake) && !self.wait_for_share(wake).await {
            return self.queue_again(wake).await;
        }
        match (trigger, self.items.event(wake).await?) {
            (_, Some((event, _))) if event.is_erased => {
                let erased = delivery.value.clone().erased(self.sender.clock.now());
                self.conclude(wake, &delivery, erased, |_| {}).await?;
                self.sender.table.erase_responses(&wake.tenant, &wake.delivery).await
            }
            (Some(trigger), _)
                if self.sender.ordering.is_blocked(&delivery, purpose, &trigger).await? =>
            {
                let blocked = delivery.value.clone().blocked(self.sender.clock.now());
                self.park(wake, &delivery, blocked).await.map(drop)
            }
            (Some(trigger), Some(event)) => {
                self.attempt(wake, delivery, purpose, trigger, event).await
            }
            (None, _) => self.abandon(wake, delivery, Abandoned::TriggerDeleted).await,
            (_, None) => {
                self.require_expired(&delivery, "event")?;
                self.abandon(wake, delivery, Abandoned::Expired).await
            }
        }
    }

    /// A delivery's trigger and event outlive its retention. Until then, one that is not found is
    /// not yet visible or was lost from the table, and the delivery waits for it.
    fn require_expired(&self, delivery: &Delivery, missing: &str) -> Result<(), Fault> {
        if self.sender.clock.now() < delivery.expires_at {
            return Err(Fault::Unreadable(format!(
                "the {missing} of {} is not in the table",
                delivery.id
            )));
        }
        Ok(())
    }

    async fn hold(&self, wake: &Wake, read: Stored<Delivery>) -> Result<(), Fault> {
        let (sender, now) = (self.sender, self.sender.clock.now());
        let Some(held) = self.park(wake, &read, read.value.clone().held(now)).await? else {
            return Ok(());
        };
        // A resume since the batch was read has looked for held deliveries before this one was.
        let trigger = sender.table.trigger(&held.tenant, &held.id.trigger).await?;
        if trigger.is_none_or(|trigger| trigger.gate() != Gate::Holding) {
            self.queue_again(wake).await?;
        }
        Ok(())
    }

    async fn abandon(
        &self,
        wake: &Wake,
        read: Stored<Delivery>,
        reason: Abandoned,
    ) -> Result<(), Fault> {
        let ended = read.value.clone().abandoned(reason, self.sender.clock.now());
        self.conclude(wake, &read, ended, |_| {}).await
    }

    /// Writes a result that needed no attempt, and does what follows it.
    pub(super) async fn conclude(
        &self,
        wake: &Wake,
        read: &Stored<Delivery>,
        result: Delivery,
        once_written: impl FnOnce(&Delivery),
    ) -> Result<(), Fault> {
        let Some(written) = self.write_or_requeue(wake, read, result).await? else { return Ok(()) };
        once_written(&written);
        self.sender.follow_up(written, wake.queue).await
    }

    /// Writes what was decided from `read`. If the delivery has changed since, the decision is
    /// void, and the call is queued again for a new one.
    pub(super) async fn write_or_requeue(
        &self,
        wake: &Wake,
        read: &Stored<Delivery>,
        next: Delivery,
    ) -> Result<Option<Stored<Delivery>>, Fault> {
        let written = self.sender.table.put_delivery(Some(read), next).await?;
        if written.is_none() {
            self.queue_again(wake).await?;
        }
        Ok(written)
    }

    /// Writes that a delivery waits, and warns if it will do so until near its expiry.
    async fn park(
        &self,
        wake: &Wake,
        read: &Stored<Delivery>,
        waiting: Delivery,
    ) -> Result<Option<Stored<Delivery>>, Fault> {
        let written = self.write_or_requeue(wake, read, waiting).await?;
        Ok(written.inspect(|one| self.warn_if_near_expiry(one)))
    }

    pub(super) fn warn_if_near_expiry(&self, waiting: &Delivery) {
        if waiting.is_near_expiry(self.sender.clock.now()) {
            self.sender.metrics.add(Metric::HeldNearExpiry, 1);
            tracing::warn!(delivery_id = %waiting.id, trigger_id = %waiting.id.trigger, expires_at = %waiting.expires_at, "held near expiry");
        }
    }

    /// Waits briefly until a call's tenant may hold this sender, and tells whether it may.
    pub(super) async fn wait_for_share(&self, wake: &Wake) -> bool {
        match self.occupancy {
            Some(occupancy) => occupancy.wait_for_share(&wake.tenant).await,
            None => true,
        }
    }

    pub(super) async fn queue_again(&self, wake: &Wake) -> Result<(), Fault> {
        self.sender.dispatcher.wake_at(wake, self.sender.clock.now()).await
    }

    pub(super) async fn move_to_slow_queue(&self, wake: &Wake) -> Result<(), Fault> {
        self.sender.dispatcher.wake_now(&[wake.through(QueueKind::Slow)]).await
    }
}

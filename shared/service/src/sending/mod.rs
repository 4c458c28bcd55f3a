//! Answering wake-up calls.

mod attempt;
mod breaker;
mod health;
mod order;
mod pace;
mod request;
mod token;

use std::{
    collections::BTreeSet,
    sync::{Mutex, PoisonError},
};

use futures::future::join_all;
use hookline_domain::{
    delivery::{Abandoned, Delivery, Purpose, Step, Wake},
    trigger::{Gate, Trigger},
    value::TriggerId,
};
use hookline_platform::{
    Fault,
    metrics::Metric,
    table::{Batch, Stored},
};

use self::health::Counted;
use crate::Service;

/// This many of the scheduler's messages for one trigger in a batch are a crowd.
const CROWD: usize = 4;

/// One batch's work.
struct Round<'a> {
    service: &'a Service,
    batch: Batch<'a>,
    counted: Mutex<Vec<Counted>>,
    /// The triggers whose probe one of its deliveries has asked for.
    probed: Mutex<BTreeSet<TriggerId>>,
}

impl Service {
    /// Answers each call, side by side so that a slow receiver delays no other. A call that gives
    /// a fault must come again; it has used no attempt.
    pub async fn send(&self, wakes: &[Wake]) -> Vec<Result<(), Fault>> {
        let round = match self.table.batch(wakes).await {
            Ok(batch) => {
                Round { service: self, batch, counted: Mutex::default(), probed: Mutex::default() }
            }
            Err(fault) => return vec![Err(fault); wakes.len()],
        };
        let answers =
            join_all(wakes.iter().map(|wake| round.answer(wake, is_in_crowd(wake, wakes)))).await;
        self.count(round.counted.into_inner().unwrap_or_else(PoisonError::into_inner)).await;
        answers
    }
}

fn is_in_crowd(wake: &Wake, batch: &[Wake]) -> bool {
    let is_alike =
        |other: &&Wake| other.scheduled && other.delivery.trigger == wake.delivery.trigger;
    wake.scheduled && batch.iter().filter(is_alike).count() >= CROWD
}

impl Round<'_> {
    async fn answer(&self, wake: &Wake, is_in_crowd: bool) -> Result<(), Fault> {
        let service = self.service;
        let Some(delivery) = self.batch.delivery(wake)? else { return Ok(()) };
        let trigger = self.batch.trigger(wake).await?;
        let gate = trigger.as_ref().map_or(Gate::Closed, Trigger::gate);
        match delivery.step(wake, gate, service.claims_from, service.now()) {
            // Queued again it is grouped under its trigger, which lets others' messages pass it.
            Step::Attempt(_) if is_in_crowd => service.wake_at(wake, service.now()).await,
            Step::Attempt(purpose) => self.try_to_attempt(wake, delivery, trigger, purpose).await,
            Step::Busy(until) => service.wake_punctually(wake, until).await,
            Step::Hold => self.hold(wake, delivery).await,
            Step::Abandon(reason) => self.abandon(wake, delivery, reason).await,
            Step::FollowUp => service.follow_up(delivery).await,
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
        match (trigger, self.batch.event(wake).await?) {
            (Some(trigger), _) if self.service.is_behind(&delivery, purpose, &trigger).await? => {
                self.decide(wake, &delivery, delivery.value.clone().behind(self.service.now()))
                    .await
                    .map(drop)
            }
            (Some(trigger), Some(event)) => {
                self.attempt(wake, delivery, purpose, trigger, event).await
            }
            (None, _) => self.abandon(wake, delivery, Abandoned::TriggerDeleted).await,
            (_, None) => self.abandon(wake, delivery, Abandoned::Expired).await,
        }
    }

    async fn hold(&self, wake: &Wake, read: Stored<Delivery>) -> Result<(), Fault> {
        let (service, now) = (self.service, self.service.now());
        let Some(held) = self.decide(wake, &read, read.value.clone().held(now)).await? else {
            return Ok(());
        };
        if held.is_near_expiry(now) {
            service.metrics.add(Metric::HeldNearExpiry, 1);
            tracing::warn!(delivery_id = %held.id, trigger_id = %held.id.trigger, expires_at = %held.expires_at, "held near expiry");
        }
        // A resume since the batch was read has looked for held deliveries before this one was.
        let trigger = service.table.trigger(&held.tenant, &held.id.trigger).await?;
        if trigger.is_none_or(|trigger| trigger.gate() != Gate::Holding) {
            service.wake_at(wake, now).await?;
        }
        Ok(())
    }

    async fn abandon(
        &self,
        wake: &Wake,
        read: Stored<Delivery>,
        reason: Abandoned,
    ) -> Result<(), Fault> {
        self.conclude(wake, &read, read.value.clone().abandoned(reason, self.service.now())).await
    }

    /// Writes an ending that took no attempt, and does what follows it.
    async fn conclude(
        &self,
        wake: &Wake,
        read: &Stored<Delivery>,
        ended: Delivery,
    ) -> Result<(), Fault> {
        match self.decide(wake, read, ended).await? {
            Some(ended) => self.service.follow_up(ended).await,
            None => Ok(()),
        }
    }

    /// Writes what was decided from `read`. If the delivery has changed since, the decision is
    /// void, and the call is queued again for a new one.
    async fn decide(
        &self,
        wake: &Wake,
        read: &Stored<Delivery>,
        next: Delivery,
    ) -> Result<Option<Stored<Delivery>>, Fault> {
        let written = self.service.table.put_delivery(Some(read), next).await?;
        if written.is_none() {
            self.service.wake_at(wake, self.service.now()).await?;
        }
        Ok(written)
    }
}

//! Keeping to a trigger's rate limit, across all senders. A delivery first takes a turn in the queue's book, and sleeps in SQS until then. Messages can come late and together, so it then takes its exact moment in the gate's book, which alone holds the rate.

use std::time::Duration;

use hookline_domain::{
    delivery::{Delivery, Purpose},
    trigger::{RateLimit, Trigger},
    value::Moment,
};
use hookline_platform::{
    Fault,
    clock::Clock,
    table::{Book, BookName, Table},
};

use super::breaker::BreakerDecision;

/// The longest that a sender itself waits for a delivery's moment.
const LONGEST_WAIT: Duration = Duration::from_secs(2);

/// How late an attempt may begin. Over ten seconds this adds at most 5% to the rate.
const TOLERANCE: Duration = Duration::from_millis(500);

/// When a delivery may be attempted.
#[derive(Debug, Clone, Copy)]
pub(super) enum Slot {
    Free,
    /// At this moment, which is near.
    At(Moment),
    /// It is to come back then.
    Later(Moment),
}

/// Hands out the slots of triggers' rate limits.
#[derive(Clone, Copy)]
pub(crate) struct RateLimiter<'a> {
    pub table: &'a Table,
    pub clock: &'a dyn Clock,
}

impl RateLimiter<'_> {
    pub(super) async fn slot(
        &self,
        delivery: &Delivery,
        purpose: Purpose,
        trigger: &Trigger,
        decision: BreakerDecision,
    ) -> Result<Slot, Fault> {
        let Some(limit) = trigger.controls.rate_limit.filter(|_| decision != BreakerDecision::Skip)
        else {
            return Ok(Slot::Free);
        };
        let (lane, interval) = limit.shard(delivery.id.event);
        // A new rate and a resume each release all that waited, so each begins a new queue.
        let since =
            trigger.active_since.max(trigger.controls.limited_since.unwrap_or(Moment::EPOCH));
        let queue = Book { trigger, lane, interval, name: BookName::Queue(since) };
        let queue_from = async |from: Moment| {
            self.table.take_turn(&queue, from, None).await.map(|turn| turn.unwrap_or(from))
        };
        let skips_queue =
            delivery.turn.is_some() || delivery.id.test || purpose == Purpose::Redelivery;
        if !skips_queue
            && let turn = queue_from(self.clock.now()).await?
            && turn > self.clock.now() + LONGEST_WAIT / 2
        {
            return Ok(Slot::Later(turn));
        }
        Ok(match self.exact_slot(delivery, trigger, limit).await? {
            Some(moment) => Slot::At(moment),
            None => Slot::Later(queue_from(self.clock.now() + LONGEST_WAIT.max(interval)).await?),
        })
    }

    /// The gate's next moment, if that is near.
    async fn exact_slot(
        &self,
        delivery: &Delivery,
        trigger: &Trigger,
        limit: RateLimit,
    ) -> Result<Option<Moment>, Fault> {
        let ((lane, interval), now) = (limit.shard(delivery.id.event), self.clock.now());
        self.table
            .take_turn(
                &Book { trigger, lane, interval, name: BookName::Gate(limit) },
                now,
                Some(now + LONGEST_WAIT),
            )
            .await
    }

    /// Waits until an attempt may POST a second time, and tells whether the rate has room for that.
    pub(super) async fn may_repeat(&self, delivery: &Delivery, trigger: &Trigger) -> bool {
        let Some(limit) = trigger.controls.rate_limit else { return true };
        let Ok(Some(moment)) = self.exact_slot(delivery, trigger, limit).await else {
            return false;
        };
        self.wait_for(Slot::At(moment)).await.is_none()
    }

    /// Waits for a turn's moment. If that has passed, it gives the time to ask for another.
    pub(super) async fn wait_for(&self, turn: Slot) -> Option<Moment> {
        let Slot::At(moment) = turn else { return None };
        tokio::time::sleep(moment.since(self.clock.now())).await;
        Some(self.clock.now()).filter(|now| *now > moment + TOLERANCE)
    }
}

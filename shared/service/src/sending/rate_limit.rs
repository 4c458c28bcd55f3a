//! Keeping to a trigger's rate limit, across all senders.
//!
//! A delivery first takes a queued slot, and sleeps in SQS until then. Messages can come late and
//! together, so it then takes an exact slot. The exact slots alone hold the rate.

use std::time::Duration;

use hookline_domain::{
    delivery::{Delivery, Purpose},
    trigger::{RateLimit, Trigger},
    value::Moment,
};
use hookline_platform::{
    Fault,
    clock::Clock,
    table::{SlotCounter, SlotKind, Table},
};

/// The longest that a sender itself waits for an exact slot.
const LONGEST_WAIT: Duration = Duration::from_secs(2);

/// How late an attempt may begin. Over ten seconds this adds at most 5% to the rate.
const TOLERANCE: Duration = Duration::from_millis(500);

/// When a delivery may be attempted.
#[derive(Debug, Clone, Copy)]
pub(super) enum Slot {
    Unlimited,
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
    ) -> Result<Slot, Fault> {
        let Some(limit) = trigger.controls.rate_limit else { return Ok(Slot::Unlimited) };
        let (shard, interval) = limit.shard(delivery.id.event);
        // A new rate and a resume each release all that waited, so each begins a new backlog.
        let since =
            trigger.active_since.max(trigger.controls.limited_since.unwrap_or(Moment::EPOCH));
        let backlog = SlotCounter { trigger, shard, interval, kind: SlotKind::Queued(since) };
        let queue_from = async |from: Moment| {
            self.table.take_slot(&backlog, from, None).await.map(|slot| slot.unwrap_or(from))
        };
        let skips_backlog =
            delivery.slot().is_some() || delivery.id.test || purpose == Purpose::Redelivery;
        if !skips_backlog
            && let slot = queue_from(self.clock.now()).await?
            && slot > self.clock.now() + LONGEST_WAIT / 2
        {
            return Ok(Slot::Later(slot));
        }
        Ok(match self.exact_slot(delivery, trigger, limit).await? {
            Some(moment) => Slot::At(moment),
            None => Slot::Later(queue_from(self.clock.now() + LONGEST_WAIT.max(interval)).await?),
        })
    }

    /// The next exact slot, if that is near.
    async fn exact_slot(
        &self,
        delivery: &Delivery,
        trigger: &Trigger,
        limit: RateLimit,
    ) -> Result<Option<Moment>, Fault> {
        let ((shard, interval), now) = (limit.shard(delivery.id.event), self.clock.now());
        let counter = SlotCounter { trigger, shard, interval, kind: SlotKind::Exact(limit) };
        self.table.take_slot(&counter, now, Some(now + LONGEST_WAIT)).await
    }

    /// Waits until an attempt may send a second time, and tells whether the rate has room for that.
    pub(super) async fn may_repeat(&self, delivery: &Delivery, trigger: &Trigger) -> bool {
        let Some(limit) = trigger.controls.rate_limit else { return true };
        let Ok(Some(moment)) = self.exact_slot(delivery, trigger, limit).await else {
            return false;
        };
        self.wait_for(Slot::At(moment)).await
    }

    /// Waits for an exact slot, and tells whether it is still in time for it.
    pub(super) async fn wait_for(&self, slot: Slot) -> bool {
        let Slot::At(moment) = slot else { return true };
        tokio::time::sleep(moment.since(self.clock.now())).await;
        self.clock.now() <= moment + TOLERANCE
    }
}

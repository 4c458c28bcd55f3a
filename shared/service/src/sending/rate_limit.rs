//! Keeping to a trigger's rate limit, across all senders.
//!
//! A delivery first takes a queued slot, and sleeps in SQS until then. Messages can come late and
//! together, so it then takes an exact slot. The exact slots alone hold the rate.

use std::time::Duration;

use hookline_domain::{
    delivery::{Delivery, GRACE, Purpose, SlotTerms},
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

/// When a delivery is to come back, and for what.
#[derive(Debug, Clone, Copy)]
pub(super) struct SlotWait {
    pub until: Moment,
    pub terms: SlotTerms,
}

/// Hands out the slots of triggers' rate limits.
#[derive(Clone, Copy)]
pub(crate) struct RateLimiter<'a> {
    pub table: &'a Table,
    pub clock: &'a dyn Clock,
}

/// One attempt that is under a rate limit.
pub(super) struct Limited<'a> {
    limiter: RateLimiter<'a>,
    delivery: &'a Delivery,
    purpose: Purpose,
    trigger: &'a Trigger,
    limit: RateLimit,
}

impl<'a> RateLimiter<'a> {
    /// It gives `None` for a trigger with no limit.
    pub(super) fn of(
        self,
        delivery: &'a Delivery,
        purpose: Purpose,
        trigger: &'a Trigger,
    ) -> Option<Limited<'a>> {
        Some(Limited {
            limiter: self,
            delivery,
            purpose,
            trigger,
            limit: trigger.controls.rate_limit?,
        })
    }

    /// Waits until an attempt may send a second time, and tells whether the rate has room for that.
    /// The wait is part of the attempt's time, so it leaves at least half of that to the receiver.
    pub(super) async fn may_repeat(self, delivery: &Delivery, trigger: &Trigger) -> bool {
        let Some(limited) = self.of(delivery, Purpose::Ladder, trigger) else { return true };
        let (kind, now) = (SlotKind::Exact(limited.limit), limited.now());
        let latest = now + LONGEST_WAIT.min(trigger.timeout().duration() / 2);
        let Ok(Some(moment)) = limited.take(kind, now, Some(latest)).await else { return false };
        limited.wait_for(moment).await
    }
}

impl Limited<'_> {
    fn now(&self) -> Moment {
        self.limiter.clock.now()
    }

    /// A redrive can bring back any number of deliveries, so it waits with the backlog.
    fn goes_first(&self) -> bool {
        self.delivery.id.test || self.purpose == Purpose::Redelivery
    }

    fn wait(&self, until: Moment, reserved: Option<Moment>) -> SlotWait {
        SlotWait { until, terms: SlotTerms { backlog: self.trigger.backlog_since(), reserved } }
    }

    /// Waits until the attempt may go, or says when to come back. The caller holds the delivery's
    /// claim, or else each repeat of its message would take a slot, and leave it unused.
    pub async fn wait_for_slot(&self) -> Result<Option<SlotWait>, Fault> {
        if !self.goes_first() && self.delivery.slot().is_none() {
            let wait = self.take_queued_slot(self.now()).await?;
            if wait.until > self.now() + LONGEST_WAIT / 2 {
                return Ok(Some(wait));
            }
        }
        self.wait_for_exact_slot().await
    }

    async fn wait_for_exact_slot(&self) -> Result<Option<SlotWait>, Fault> {
        let terms = self.delivery.slot_in(self.trigger.backlog_since());
        let reserved = terms.and_then(|terms| terms.reserved);
        if let Some(moment) = reserved
            && self.wait_for(moment).await
        {
            return Ok(None);
        }
        // Each reservation that is missed leaves a slot unused, so an attempt gets only one.
        let may_reserve = self.goes_first() && reserved.is_none();
        let mut lead = Duration::ZERO;
        for _ in 0..2 {
            let (asked_at, from) = (self.now(), self.now() + lead);
            let latest = (!may_reserve).then_some(from + LONGEST_WAIT);
            match self.take(SlotKind::Exact(self.limit), from, latest).await? {
                None => return self.come_back(reserved).await.map(Some),
                Some(moment) if moment > from + LONGEST_WAIT => {
                    return Ok(Some(self.wait(moment - LONGEST_WAIT, Some(moment))));
                }
                Some(moment) if self.wait_for(moment).await => return Ok(None),
                // The table is so slow that the slot was past when it answered.
                Some(_) => lead = (self.now().since(asked_at) * 3 / 2).min(LONGEST_WAIT),
            }
        }
        Ok(Some(self.wait(self.now(), reserved)))
    }

    /// No exact slot is near. An attempt that goes first asks again soon, and another joins the end
    /// of the backlog.
    async fn come_back(&self, missed: Option<Moment>) -> Result<SlotWait, Fault> {
        let (_, interval) = self.limit.shard(self.delivery.id.event);
        match self.goes_first() {
            true => Ok(self.wait(self.now() + LONGEST_WAIT.max(interval / 10), missed)),
            false => self.take_queued_slot(self.now() + LONGEST_WAIT.max(interval)).await,
        }
    }

    /// A delivery whose slot would come after its retention takes none, or the slots of all later
    /// ones would too. It waits to expire.
    async fn take_queued_slot(&self, from: Moment) -> Result<SlotWait, Fault> {
        let expiry = (self.purpose == Purpose::Ladder).then_some(self.delivery.expires_at);
        let latest = expiry.map(|expiry| (expiry - GRACE).max(from + LONGEST_WAIT / 2));
        let slot = self.take(SlotKind::Queued(self.trigger.backlog_since()), from, latest).await?;
        Ok(self.wait(slot.unwrap_or(expiry.unwrap_or(from).max(from + LONGEST_WAIT)), None))
    }

    async fn take(
        &self,
        kind: SlotKind,
        from: Moment,
        latest: Option<Moment>,
    ) -> Result<Option<Moment>, Fault> {
        let (shard, interval) = self.limit.shard(self.delivery.id.event);
        let counter = SlotCounter { trigger: self.trigger, shard, interval, kind };
        self.limiter.table.take_slot(&counter, from, latest).await
    }

    /// Waits for an exact slot, and tells whether it is still in time for it.
    async fn wait_for(&self, moment: Moment) -> bool {
        tokio::time::sleep(moment.since(self.now())).await;
        self.now() <= moment + TOLERANCE
    }
}

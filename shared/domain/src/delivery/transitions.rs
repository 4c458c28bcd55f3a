//! Every way in which a delivery changes.

use std::time::Duration;

use super::{Abandoned, Claim, Delivery, DeliveryStatus, EXPIRY_WARNING, GRACE, Purpose};
use crate::{
    attempt::Attempt,
    ids::RequestId,
    job::JobMark,
    ladder::Ladder,
    profile::Profile,
    time::{Moment, days},
};

/// More requests than could come within the seconds in which a write is repeated.
const REMEMBERED_ASKS: usize = 8;

/// What decides the wait after a failed attempt.
#[derive(Debug, Clone, Copy)]
pub struct Retry<'a> {
    /// The delivery's ladder.
    pub ladder: Ladder<'a>,
    /// A random number from 0 to 1, for jitter.
    pub chance: f64,
    /// The wait that the receiver asked for. It can only lengthen the ladder's.
    pub asked: Option<Duration>,
}

impl Delivery {
    /// A sender takes it for an attempt. One outside the ladder speaks the `current` profile.
    pub fn claimed(mut self, purpose: Purpose, current: Profile, now: Moment) -> Self {
        self.claim = Some(Claim { at: now, purpose });
        match purpose {
            Purpose::Ladder => self.held_at = None,
            _ => self.profile = current,
        }
        self
    }

    /// The claim's attempt has ended.
    pub fn recorded(mut self, attempt: &Attempt, retry: Retry, now: Moment) -> Self {
        let purpose = self.claim.take().map_or(Purpose::Superseded, |claim| claim.purpose);
        self.last = Some(attempt.summary());
        self.redeliveries =
            self.redeliveries.saturating_sub(u32::from(purpose == Purpose::Redelivery));
        match purpose {
            Purpose::Superseded => {}
            _ if attempt.succeeded() => self.finish(DeliveryStatus::Succeeded, None),
            Purpose::Redrive => self.finish(DeliveryStatus::DeadLettered, None),
            Purpose::Redelivery if self.due_at.is_some() => self.status = DeliveryStatus::Failed,
            Purpose::Redelivery => self.abandoned = None,
            Purpose::Ladder => {
                self.failures += 1;
                match retry.ladder.wait_after(self.failures, retry.chance) {
                    Some(wait) => {
                        self.status = DeliveryStatus::Failed;
                        self.due_at = Some(now + wait.max(retry.asked.unwrap_or_default()));
                    }
                    None => self.finish(DeliveryStatus::DeadLettered, None),
                }
            }
        }
        self.watched(now)
    }

    /// Its trigger is not active, so it waits and uses no attempt.
    pub fn held(mut self, now: Moment) -> Self {
        self.claim = None;
        // The first look covers a resume that could not yet see the hold in the index.
        let first_look = *self.held_at.get_or_insert(now) + GRACE;
        let looks = [first_look, self.expires_at - EXPIRY_WARNING];
        let next = looks.into_iter().find(|look| *look > now).unwrap_or(now + days(1));
        self.check_at = Some(next.min(self.expires_at));
        self
    }

    /// Its trigger has stopped holding, so it is watched as closely as any that is due.
    pub fn released(mut self, now: Moment) -> Self {
        self.held_at = None;
        self.watched(now)
    }

    /// No attempt can be made any more.
    pub fn abandoned(mut self, reason: Abandoned, now: Moment) -> Self {
        (self.claim, self.redeliveries) = (None, 0);
        if self.due_at.is_some() {
            self.finish(DeliveryStatus::DeadLettered, Some(reason));
        }
        self.watched(now)
    }

    /// Its dead letter has reached the queue.
    pub fn dead_letter_sent(mut self, now: Moment) -> Self {
        self.owes_dead_letter = false;
        self.watched(now)
    }

    /// Someone asks for one attempt now, outside the ladder.
    pub fn redelivery_asked(mut self, by: &RequestId, now: Moment) -> Self {
        self.asked_by.insert(0, by.clone());
        self.asked_by.truncate(REMEMBERED_ASKS);
        self.redeliveries += 1;
        self.watched(now)
    }

    /// Its waiting retry becomes due, unless it has none or is being tried already.
    pub fn hastened(mut self, now: Moment) -> Option<Self> {
        (self.status == DeliveryStatus::Failed && self.claim.is_none()).then(|| {
            self.due_at = self.due_at.min(Some(now));
            self.watched(now)
        })
    }

    /// It starts again at the foot of a fresh ladder, speaking the `current` profile.
    pub fn restarted(mut self, current: Profile, by: Option<JobMark>, now: Moment) -> Self {
        if let Some(claim) = &mut self.claim {
            self.redeliveries =
                self.redeliveries.saturating_sub(u32::from(claim.purpose == Purpose::Redelivery));
            claim.purpose = Purpose::Superseded;
        }
        (self.status, self.failures, self.due_at) = (DeliveryStatus::Pending, 0, Some(now));
        (self.held_at, self.abandoned, self.owes_dead_letter) = (None, None, false);
        (self.profile, self.started_by, self.started_at) = (current, by, Some(now));
        self.watched(now)
    }

    /// The sweeper wakes it. The next look is as far off as it is overdue, so that a long
    /// queue does not fill with repeats.
    pub fn nudged(mut self, now: Moment) -> Self {
        let overdue = self.due_at.map_or(GRACE, |due_at| now.since(due_at));
        self.check_at =
            self.has_work().then(|| now + overdue.clamp(GRACE, Duration::from_hours(6)));
        self
    }

    fn finish(&mut self, status: DeliveryStatus, abandoned: Option<Abandoned>) {
        (self.status, self.abandoned, self.due_at, self.held_at) = (status, abandoned, None, None);
        self.owes_dead_letter = status == DeliveryStatus::DeadLettered;
        self.dead_letters += u32::from(self.owes_dead_letter);
    }

    /// Has the sweeper look shortly after the next thing should have happened.
    fn watched(mut self, now: Moment) -> Self {
        let next =
            if self.redeliveries > 0 || self.owes_dead_letter { Some(now) } else { self.due_at };
        self.check_at = next.map(|at| at.max(now) + GRACE);
        self
    }
}

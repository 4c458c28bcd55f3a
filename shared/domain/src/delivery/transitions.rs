//! Every way in which a delivery changes.

use std::time::Duration;

use super::{
    Abandoned, Attempt, Claim, Delivery, DeliveryStatus, GRACE, JobRef, Purpose, SlotTerms,
    WaitReason,
};
use crate::{
    trigger::TemplateRules,
    value::{Moment, RequestId},
    wire::{BodyFormat, RetryPolicy, without_location},
};

/// The longest that the sweeper leaves a delivery that is due.
const LONGEST_CHECK: Duration = Duration::from_hours(6);

/// More requests than could come within the seconds in which a write is repeated.
const REMEMBERED_REQUESTS: usize = 8;

/// What decides the wait after a failed attempt.
#[derive(Debug, Clone, Copy)]
pub struct RetryInputs<'a> {
    pub policy: RetryPolicy<'a>,
    /// A random number from 0 to 1, for jitter.
    pub chance: f64,
    /// The wait that the receiver asked for. It can only lengthen the retry schedule's.
    pub requested_wait: Option<Duration>,
}

impl Delivery {
    /// A sender takes it for an attempt in this format.
    pub fn claimed(mut self, purpose: Purpose, format: BodyFormat, now: Moment) -> Self {
        if purpose == Purpose::Ladder {
            self.stop_waiting();
        } else {
            self.give_up_slot();
            self.template_rules = TemplateRules::of_new(&format);
        }
        (self.claim, self.profile, self.transform) =
            (Some(Claim { at: now, purpose }), format.profile, format.transform);
        self
    }

    /// Its sender gives it back, having made no attempt.
    pub fn unclaimed(mut self, now: Moment) -> Self {
        self.claim = None;
        self.watched(now)
    }

    /// Its trigger's rate limit has it wait for a slot, which uses no attempt.
    pub fn given_slot(mut self, slot: Moment, now: Moment) -> Self {
        self.start_waiting(WaitReason::RateLimited(slot), now);
        self.watched(now)
    }

    /// The same, with what the slot stands for.
    pub fn given_slot_on(self, slot: Moment, terms: SlotTerms, now: Moment) -> Self {
        self.given_slot(slot, now).with_slot_terms(terms)
    }

    /// It waits for an earlier one in its ordering queue, which will wake it.
    pub fn blocked(mut self, now: Moment) -> Self {
        self.start_waiting(WaitReason::Blocked, now);
        self.check_at = Some((now + LONGEST_CHECK).min(self.expires_at.max(now)));
        self
    }

    /// Nothing is ahead of it in its ordering queue any more.
    pub fn unblocked(mut self, now: Moment) -> Self {
        self.unblock();
        self.watched(now)
    }

    /// It has let the next in its ordering queue go.
    pub fn dequeued(mut self, now: Moment) -> Self {
        self.place = None;
        self.watched(now)
    }

    /// Its template made no body for an attempt for `purpose`. A redelivery stands outside the
    /// retry schedule, and leaves that as it is.
    pub fn transform_failed(mut self, purpose: Purpose, why: &str, now: Moment) -> Self {
        (self.claim, self.redeliveries) = (None, 0);
        self.give_up_slot();
        if matches!(purpose, Purpose::Ladder | Purpose::Redrive) {
            self.finish(DeliveryStatus::DeadLettered, None);
        }
        let reason = Abandoned::TransformFailed;
        if self.status == DeliveryStatus::DeadLettered {
            self.abandoned = Some(reason);
        }
        if self.status != DeliveryStatus::Succeeded {
            self.transform_error = Some(format!("{reason}: {why}"));
        }
        self.watched(now)
    }

    /// Its trigger's circuit is closed, and if it `has_just_closed` the receiver is back. An
    /// attempt that never connected is given back. One that did is brought forward only once on a
    /// retry schedule, so that a receiver which comes and goes cannot use the retry schedule up in
    /// minutes.
    pub fn after_outage(mut self, has_just_closed: bool, now: Moment) -> Option<Self> {
        let last = self
            .last
            .as_ref()
            .filter(|last| last.http_status.is_none() && self.due_at > Some(now))?;
        if last.was_skipped() {
            self.failures = self.failures.saturating_sub(1);
        } else if std::mem::replace(&mut self.was_rushed, true) || !has_just_closed {
            return None;
        }
        self.made_due(now)
    }

    /// The claim's attempt has ended.
    pub fn attempted(mut self, attempt: &Attempt, retry: RetryInputs, now: Moment) -> Self {
        let purpose = self.claim.take().map_or(Purpose::Superseded, |claim| claim.purpose);
        (self.last, self.transform_error) = (Some(attempt.summary()), None);
        self.drop_response_if_erased();
        self.redeliveries =
            self.redeliveries.saturating_sub(u32::from(purpose == Purpose::Redelivery));
        match purpose {
            Purpose::Superseded if self.status != DeliveryStatus::Cancelled => {}
            _ if attempt.succeeded() => self.finish(DeliveryStatus::Succeeded, None),
            Purpose::Superseded => {}
            Purpose::Redrive => self.finish(DeliveryStatus::DeadLettered, None),
            Purpose::Redelivery if self.due_at.is_some() => self.status = DeliveryStatus::Failed,
            Purpose::Redelivery => self.abandoned = None,
            Purpose::Ladder => {
                self.failures += 1;
                match retry.policy.wait_after(self.failures, retry.chance) {
                    Some(wait) => {
                        self.status = DeliveryStatus::Failed;
                        self.due_at =
                            Some(now + wait.max(retry.requested_wait.unwrap_or_default()));
                    }
                    None => self.finish(DeliveryStatus::DeadLettered, None),
                }
            }
        }
        self.watched(now)
    }

    /// Its trigger is not active, so it waits and uses no attempt.
    pub fn held(mut self, now: Moment) -> Self {
        self.start_waiting(WaitReason::Held, now);
        self.check_at = Some(self.next_check_while_held(now));
        self
    }

    /// What it waited for has changed, so it is watched as closely as any that is due.
    pub fn released(mut self, now: Moment) -> Self {
        self.stop_waiting();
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

    /// Nothing more is sent. An attempt under way is still recorded, and counts only if the
    /// receiver takes it.
    pub fn cancelled(mut self, now: Moment) -> Self {
        self.redeliveries = 0;
        if self.due_at.is_some() {
            self.claim.iter_mut().for_each(|claim| claim.purpose = Purpose::Superseded);
            self.finish(DeliveryStatus::Cancelled, None);
        }
        self.watched(now)
    }

    /// Its event's payload has been erased. What a template said may quote that, and goes too.
    pub fn erased(mut self, now: Moment) -> Self {
        (self.is_erased, self.transform_error) = (true, None);
        self.drop_response_if_erased();
        self.cancelled(now)
    }

    fn drop_response_if_erased(&mut self) {
        if let Some(last) = self.last.as_mut().filter(|_| self.is_erased) {
            last.body = None;
            last.error = last.error.as_deref().map(|error| without_location(error).to_owned());
        }
    }

    /// Its dead letter has reached the queue.
    pub fn dead_letter_sent(mut self, now: Moment) -> Self {
        self.owes_dead_letter = false;
        self.watched(now)
    }

    /// Someone asks for one attempt now, outside the retry schedule.
    pub fn redelivery_requested(mut self, by: &RequestId, now: Moment) -> Self {
        self.asked_by.insert(0, by.clone());
        self.asked_by.truncate(REMEMBERED_REQUESTS);
        self.redeliveries += 1;
        self.give_up_slot();
        self.watched(now)
    }

    /// Its waiting retry becomes due, unless it has none or is being tried already.
    pub fn made_due(mut self, now: Moment) -> Option<Self> {
        (self.status == DeliveryStatus::Failed && self.claim.is_none()).then(|| {
            self.due_at = self.due_at.min(Some(now));
            self.watched(now)
        })
    }

    /// It starts a fresh retry schedule, in the `current` format and outside any order. It keeps
    /// its slot, which would else go unused.
    pub fn restarted(mut self, current: BodyFormat, by: Option<JobRef>, now: Moment) -> Self {
        if let Some(claim) = &mut self.claim {
            self.redeliveries =
                self.redeliveries.saturating_sub(u32::from(claim.purpose == Purpose::Redelivery));
            claim.purpose = Purpose::Superseded;
        }
        (self.status, self.failures, self.due_at) = (DeliveryStatus::Pending, 0, Some(now));
        (self.abandoned, self.owes_dead_letter, self.was_rushed) = (None, false, false);
        self.template_rules = TemplateRules::of_new(&current);
        (self.profile, self.transform, self.started_by, self.started_at) =
            (current.profile, current.transform, by, Some(now));
        self.keeping_slot(Self::leave_queue);
        self.watched(now)
    }

    /// The sweeper wakes it. The next check is as far off as it is overdue, so that a long
    /// queue does not fill with repeats.
    pub fn swept(mut self, now: Moment) -> Self {
        let overdue = self.due_at.map_or(GRACE, |due_at| now.since(due_at));
        self.check_at = self.has_work().then(|| now + overdue.clamp(GRACE, LONGEST_CHECK));
        self
    }

    fn finish(&mut self, status: DeliveryStatus, abandoned: Option<Abandoned>) {
        (self.status, self.abandoned, self.due_at) = (status, abandoned, None);
        self.owes_dead_letter = status == DeliveryStatus::DeadLettered;
        self.dead_letters += u32::from(self.owes_dead_letter);
        self.leave_queue();
    }

    fn leave_queue(&mut self) {
        self.stop_waiting();
        self.transform_error = None;
        self.place.iter_mut().for_each(|position| position.is_leaving = true);
    }

    /// Has the sweeper look shortly after the next thing should have happened.
    fn watched(mut self, now: Moment) -> Self {
        let next =
            if self.redeliveries > 0 || self.has_follow_up() { Some(now) } else { self.due_at };
        self.check_at = next.map(|at| at.max(self.slot().unwrap_or(now)).max(now) + GRACE);
        self
    }
}

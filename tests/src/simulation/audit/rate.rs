//! Whether a rate limit was kept, and whether a backlog went out at close to it.

use std::time::Duration;

use hookline_domain::{
    delivery::Work,
    trigger::Gate,
    value::{Moment, TriggerId},
    wire::TIMEOUT,
};

use super::{Verdict, require};
use crate::simulation::{Function, Ledger};

/// How long a disturbance can still cost slots in a backlog that begins after it.
const AFTERMATH: Duration = Duration::from_mins(1);

impl Ledger {
    pub(super) fn rate_was_kept(&self, trigger: &TriggerId) -> Verdict {
        // No script changes a limit.
        let Some(limit) = self.triggers[trigger][0].value.controls.rate_limit else {
            return Ok(());
        };
        let rate: f64 = limit.to_string().parse().unwrap();
        // Below one a second, a single attempt is already over 10%.
        let most = if rate < 1.0 { rate * 10.5 + 1.0 } else { rate * 11.0 };
        require!(
            self.busiest_ten_seconds(trigger) as f64 <= most,
            "rate: {trigger} passed {limit} a second"
        );

        let (times, disturbances) = (self.post_times(trigger), self.disturbances_of(trigger));
        for (from, to) in self.backlogs(trigger) {
            let later = disturbances.iter().filter(|at| **at + AFTERMATH >= from);
            let to = later.copied().fold(to, Moment::min);
            let is_sending = self
                .in_force(trigger, from, from)
                .iter()
                .flatten()
                .all(|trigger| trigger.gate() == Gate::Open && trigger.open_since.is_none());
            let sent = times.iter().filter(|at| (from..=to).contains(at)).count();
            // Every sender may be busy with a slow receiver for the length of an attempt.
            let allowed = Duration::from_secs_f64((sent as f64 * 1.1 + 2.0) / rate) + TIMEOUT;
            require!(
                !is_sending || to.since(from) <= allowed,
                "stalled: {trigger} got {sent} POSTs in {:?} of backlog from {:?}, at {limit} a second",
                to.since(from),
                from.since(self.invocations[0].began)
            );
        }
        Ok(())
    }

    /// The most POSTs that a trigger got in any ten seconds.
    pub fn busiest_ten_seconds(&self, trigger: &TriggerId) -> usize {
        let times = self.post_times(trigger);
        let from =
            |(n, start)| times.partition_point(|at| *at <= start + Duration::from_secs(10)) - n;
        times.iter().copied().enumerate().map(from).max().unwrap_or(0)
    }

    fn post_times(&self, trigger: &TriggerId) -> Vec<Moment> {
        let posts =
            self.posts.iter().filter(|(id, _)| id.trigger == *trigger).flat_map(|(_, posts)| posts);
        let mut times = Vec::from_iter(posts.map(|post| post.began));
        times.sort();
        times
    }

    /// The stretches of time in which some delivery waited for nothing but the limit.
    fn backlogs(&self, trigger: &TriggerId) -> Vec<(Moment, Moment)> {
        let own = self.deliveries.iter().filter(|(id, _)| id.trigger == *trigger);
        let waits = own.flat_map(|(_, versions)| versions.windows(2)).filter(|pair| {
            let delivery = &pair[0].value;
            (delivery.slot().is_some() || delivery.attempts() == 0)
                && delivery.next_attempt_at().is_some()
                && delivery.claim.is_none()
        });
        let mut waits = Vec::from_iter(waits.map(|pair| (pair[0].at, pair[1].at)));
        waits.sort();
        let mut backlogs: Vec<(Moment, Moment)> = Vec::new();
        for (from, to) in waits {
            match backlogs.last_mut() {
                Some((_, end)) if from <= *end => *end = to.max(*end),
                _ => backlogs.push((from, to)),
            }
        }
        backlogs
    }

    /// When something happened that can lose or repeat a message, or leave a slot unused.
    fn disturbances_of(&self, trigger: &TriggerId) -> Vec<Moment> {
        let faults = self.calls.iter().filter(|call| call.injected_fault.is_some());
        let requests = self.requests.iter().map(|request| &self.invocations[request.invocation]);
        let repairs = self.invocations.iter().filter(|one| one.function == Function::Operator);
        // A job that the sweeper finishes repeats messages just as the request that began it does.
        let jobs = self.jobs.values().flatten().filter(|version| match &version.value.work {
            Work::Release { trigger: own, .. } | Work::Recover { trigger: own, .. } => {
                own == trigger
            }
            Work::Replay { .. } | Work::RetryPending { .. } => true,
            Work::EraseProject { .. } | Work::ErasePayload { .. } => true,
            Work::Index | Work::Unknown => false,
        });
        faults
            .map(|call| call.at)
            .chain(jobs.map(|version| version.at))
            .chain(requests.chain(repairs).map(|invocation| invocation.began))
            .chain(self.triggers[trigger][1..].iter().map(|edit| edit.at))
            .chain(self.disturbances.iter().copied())
            .collect()
    }
}

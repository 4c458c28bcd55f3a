//! Whether what the receivers got agrees with the attempts that were recorded.

use hookline_domain::{delivery::DeliveryStatus, trigger::Trigger, value::DeliveryId};

use super::{Verdict, require};
use crate::simulation::{Ledger, ledger::Post};

impl Ledger {
    /// No two overlap, and each carries the event to the current URL under the current secret.
    pub(super) fn posts_are_valid(&self, id: &DeliveryId) -> Verdict {
        let posts = self.posts_of(id);
        require!(
            posts.windows(2).all(|pair| pair[0].ended <= pair[1].began),
            "overlap: two POSTs of {id} at once"
        );
        for post in posts {
            require!(
                post.request.body.contains(&self.events[&id.event].1),
                "changed: {id} did not carry its payload"
            );
            let is_signed = |trigger: &Trigger| {
                trigger.url == post.url
                    && post
                        .request
                        .has_codespar_signature(&self.secrets[&trigger.secret.ciphertext])
            };
            let versions =
                self.in_force(&id.trigger, self.invocations[post.invocation].began, post.began);
            require!(
                versions.into_iter().flatten().any(is_signed),
                "stale: {id} used an old URL or secret"
            );
        }
        Ok(())
    }

    /// Each attempt is a POST with the same outcome. A POST is no attempt only if its sender died
    /// after it, or met a fault in a call about this very delivery.
    pub(super) fn posts_match_attempts(&self, id: &DeliveryId) -> Verdict {
        let mut posts = Vec::from_iter(self.posts_of(id));
        for (before, after) in
            self.changes(id).filter(|(before, after)| before.last != after.value.last)
        {
            let attempt = after.value.last.as_ref().unwrap();
            require!(
                attempt.number == before.attempts() + 1,
                "miscounted: {id} skipped or repeated a number"
            );
            if attempt.was_skipped() {
                let versions =
                    self.in_force(&id.trigger, self.invocations[after.invocation].began, after.at);
                require!(
                    versions.into_iter().flatten().any(|trigger| trigger.open_since.is_some()),
                    "skipped: {id} met no open circuit"
                );
                require!(
                    after.value.status != DeliveryStatus::DeadLettered,
                    "skipped: the last attempt of {id} was not real"
                );
                continue;
            }
            let is_its_post = |post: &&Post| {
                post.invocation == after.invocation && post.status == attempt.http_status
            };
            let found = posts.iter().position(is_its_post);
            posts.remove(found.ok_or_else(|| {
                format!("fault used an attempt: no POST made attempt {} of {id}", attempt.number)
            })?);
        }
        for post in posts {
            let mut later = self
                .calls
                .iter()
                .filter(|call| call.invocation == post.invocation && call.at >= post.began)
                .filter(|call| {
                    call.subject.contains(&id.event.body())
                        && call.subject.contains(id.trigger.body())
                });
            let was_cut_off = self.invocations[post.invocation].has_died
                || later.any(|call| {
                    call.injected_fault
                        .is_some_and(|injected_fault| injected_fault.can_lose_a_result())
                });
            require!(
                was_cut_off,
                "duplicate: a POST of {id} went unrecorded with no fault after it"
            );
        }
        Ok(())
    }
}

//! Whether bystanders were served, whatever the other tenants did. A bystander is a trigger at the
//! host `bystander` or `slow-bystander`. Scripts that have one inject no faults.

use std::time::Duration;

use hookline_domain::wire::TIMEOUT;

use super::{Verdict, require};
use crate::simulation::Ledger;

const P99: Duration = Duration::from_secs(2);

impl Ledger {
    /// From the acceptance of each bystander's event to its first POST, shortest first.
    pub fn bystanders_waits(&self) -> Vec<Duration> {
        let own = self
            .posts
            .iter()
            .filter(|(_, posts)| posts[0].url.authority().ends_with("bystander.test"));
        let mut waits =
            Vec::from_iter(own.map(|(id, posts)| posts[0].began.since(id.event.accepted_at())));
        waits.sort();
        waits
    }

    pub(super) fn bystanders_were_served(&self) -> Verdict {
        let waits = self.bystanders_waits();
        let Some(longest) = waits.last() else { return Ok(()) };
        let p99 = waits[(waits.len() * 99).div_ceil(100) - 1];
        require!(
            p99 < P99 && *longest <= TIMEOUT,
            "unfair: p99 is {p99:?}, and one waited {longest:?}"
        );
        require!(!self.has_faulted, "unfair: a tenant's own work was counted as our fault");
        for one in &self.invocations {
            let took = one.ended.map(|ended| ended.since(one.began));
            require!(
                took.is_some_and(|took| took < one.function.timeout() * 2 / 3),
                "unfair: {:?} took {took:?}, which is near its timeout",
                one.function
            );
        }
        Ok(())
    }
}

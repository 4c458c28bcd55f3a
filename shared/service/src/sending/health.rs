//! Adding a batch's attempts to their triggers' counters, and stopping those that keep failing.

use std::collections::BTreeMap;

use futures::future::join_all;
use hookline_domain::{attempt::Attempt, health::Tally, ids::TriggerId, trigger::Trigger};
use hookline_platform::metrics::Metric;

use crate::{Error, Service};

/// A recorded attempt.
pub(super) struct Counted {
    pub trigger: Trigger,
    pub attempt: Attempt,
    /// Whether it was its ladder's last.
    pub exhausted: bool,
}

impl Service {
    /// A fault here loses only counts, and bringing the messages back would not restore them.
    pub(super) async fn count(&self, mut attempts: Vec<Counted>) {
        attempts.sort_by_key(|counted| counted.attempt.at);
        let mut tallies: BTreeMap<&TriggerId, (&Trigger, Tally)> = BTreeMap::new();
        for Counted { trigger, attempt, exhausted } in
            attempts.iter().filter(|one| one.trigger.deleted_at.is_none())
        {
            tallies
                .entry(&trigger.id)
                .or_insert((trigger, Tally::default()))
                .1
                .add(attempt, *exhausted);
        }
        for result in
            join_all(tallies.values().map(|(trigger, tally)| self.judge(trigger, tally))).await
        {
            if let Err(Error::Fault(fault)) = result {
                self.metrics.fault("counting attempts", &fault);
            }
        }
    }

    async fn judge(&self, trigger: &Trigger, tally: &Tally) -> Result<(), Error> {
        let mut health = self.table.add_tally(trigger, tally).await?;
        health.failing_since = health.failing_since.map(|since| since.max(trigger.active_since));
        let Some(reason) = tally.verdict(&health, self.now()).filter(|_| trigger.stopped.is_none())
        else {
            return Ok(());
        };
        let read = self.living_trigger(&trigger.tenant, &trigger.id).await?;
        let was_active = read.stopped.is_none();
        // An owner who has resumed it or changed its URL since has answered these failures.
        let stop = |current: &mut Trigger, _| {
            if (current.active_since, current.revision) == (trigger.active_since, trigger.revision)
            {
                current.stopped.get_or_insert(reason);
            }
        };
        if self.amend_trigger(read, stop).await?.0.stopped == Some(reason) && was_active {
            self.metrics.add(Metric::TriggersStopped, 1);
            tracing::warn!(trigger_id = %trigger.id, tenant = %trigger.tenant, %reason, "trigger stopped");
        }
        Ok(())
    }
}

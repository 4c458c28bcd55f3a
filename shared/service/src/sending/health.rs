//! Adding a batch's attempts to their triggers' counters, and acting on what they show: stopping a
//! trigger, or opening or closing its circuit.

use std::collections::BTreeMap;

use futures::future::join_all;
use hookline_domain::{
    delivery::{Attempt, SystemEvent, Tally},
    trigger::{MAX_UNANSWERED, Trigger},
    value::TriggerId,
};
use hookline_platform::{
    clock::Clock,
    metrics::{Metric, Metrics},
    table::Table,
};

use crate::{Error, history::existing_trigger, jobs::JobRunner, triggers::TriggerWriter};

/// A recorded attempt.
pub(super) struct Counted {
    pub trigger: Trigger,
    pub attempt: Attempt,
    /// Whether it was its retry schedule's last.
    pub exhausted: bool,
    /// Whether it carried one of Hookline's own events, which never cause more of their kind.
    pub is_system_event: bool,
}

/// Keeps triggers' counters, and acts on them.
#[derive(Clone, Copy)]
pub(crate) struct HealthRecorder<'a> {
    pub table: &'a Table,
    pub clock: &'a dyn Clock,
    pub metrics: &'a Metrics,
    pub jobs: JobRunner<'a>,
    pub trigger_writer: TriggerWriter<'a>,
}

impl HealthRecorder<'_> {
    /// A fault here loses only counts, and bringing the messages back would not restore them.
    pub(super) async fn record_health(&self, mut attempts: Vec<Counted>) {
        attempts.sort_by_key(|counted| counted.attempt.at);
        let mut tallies: BTreeMap<&TriggerId, (&Trigger, Tally)> = BTreeMap::new();
        for Counted { trigger, attempt, exhausted, .. } in
            attempts.iter().filter(|one| one.trigger.deleted_at.is_none())
        {
            tallies
                .entry(&trigger.id)
                .or_insert((trigger, Tally::default()))
                .1
                .add(attempt, *exhausted);
        }
        let is_quiet = |trigger: &Trigger| {
            attempts.iter().all(|one| one.is_system_event || one.trigger.id != trigger.id)
        };
        for result in join_all(
            tallies
                .values()
                .map(|(trigger, tally)| self.apply_health(trigger, tally, is_quiet(trigger))),
        )
        .await
        {
            if let Err(Error::Fault(fault)) = result {
                self.metrics.fault("counting attempts", &fault);
            }
        }
    }

    async fn apply_health(
        &self,
        trigger: &Trigger,
        tally: &Tally,
        is_quiet: bool,
    ) -> Result<(), Error> {
        let mut health = self.table.add_tally(trigger, tally).await?;
        health.failing_since = health.failing_since.map(|since| since.max(trigger.active_since));
        let stop =
            tally.stop_reason(&health, self.clock.now()).filter(|_| trigger.stopped.is_none());
        let is_open = !tally.was_reached
            && (trigger.open_since.is_some() || health.unanswered_in_a_row >= MAX_UNANSWERED);
        let circuit_changes = is_open != trigger.open_since.is_some();
        if stop.is_none() && !circuit_changes {
            return Ok(());
        }
        let read = existing_trigger(self.table, &trigger.tenant, &trigger.id).await?;
        let (was_active, circuit) = (read.stopped.is_none(), read.circuit());
        // An owner who has resumed it or changed its URL since has answered these failures.
        let change = |current: &mut Trigger, now| {
            if (current.active_since, current.revision) == (trigger.active_since, trigger.revision)
            {
                current.stopped = current.stopped.or(stop);
                if circuit_changes {
                    current.open_since = current.open_since.or(Some(now)).filter(|_| is_open);
                }
            }
        };
        let (changed, job) = self
            .trigger_writer
            .amend_announcing(
                read,
                if is_quiet { |_, _| None } else { SystemEvent::of_change },
                change,
            )
            .await?;
        if let Some(reason) = changed.stopped.filter(|reason| was_active && stop == Some(*reason)) {
            self.metrics.add(Metric::TriggersStopped, 1);
            tracing::warn!(trigger_id = %trigger.id, tenant = %trigger.tenant, %reason, "trigger stopped");
        }
        if changed.circuit() != circuit {
            tracing::info!(trigger_id = %trigger.id, tenant = %trigger.tenant, circuit = %changed.circuit(), "circuit");
        }
        if let Some(first) = job {
            // The sweeper takes this one up a minute later, when the index has what the first could
            // not yet see.
            self.jobs.save(None, self.jobs.new_job(&first.tenant, first.work.clone())).await?;
            self.jobs.begin_release(Some(first)).await;
        }
        Ok(())
    }
}

//! Adding a batch's attempts to their triggers' counters, and acting on what they show: stopping a
//! trigger, or opening or closing its circuit.

use hookline_domain::{
    delivery::{Job, SystemEvent, Tally, Work},
    trigger::{MAX_UNANSWERED, Trigger},
    value::EventId,
};
use hookline_platform::{
    Fault,
    clock::Clock,
    metrics::{Metric, Metrics},
    table::{Stored, Table},
};

use super::counts::{Counted, Ending};
use crate::{Error, jobs::JobRunner, trigger_lookup::existing_trigger, triggers::TriggerWriter};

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
    /// Records what was counted for one trigger. A fault here loses only counts, and bringing the
    /// messages back would not restore them.
    pub(super) async fn record_health(&self, mut counted: Vec<Counted>) {
        counted.sort_by_key(|one| one.ending.at());
        let Some(Counted { trigger, .. }) = counted.first() else { return };
        let (mut tally, mut cause) = (Tally::default(), None);
        for Counted { ending, published_event, .. } in &counted {
            match ending {
                Ending::Attempt { attempt, is_last } => tally.add(attempt, *is_last),
                Ending::TemplateFailed(at) => tally.add_template_failure(*at),
            }
            cause = published_event.or(cause);
        }
        if let Err(Error::Fault(fault)) = self.apply_health(trigger, &tally, cause).await {
            self.metrics.fault("counting attempts", &fault);
        }
    }

    /// A change is announced only if a published event was its `cause`.
    async fn apply_health(
        &self,
        trigger: &Trigger,
        tally: &Tally,
        cause: Option<EventId>,
    ) -> Result<(), Error> {
        let mut health = self.table.add_tally(trigger, tally).await?;
        health.failing_since = health.failing_since.map(|since| since.max(trigger.active_since));
        let stop =
            tally.stop_reason(&health, self.clock.now()).filter(|_| trigger.stopped.is_none());
        let is_open = !tally.was_reached
            && (trigger.open_since.is_some() || health.unanswered_in_a_row >= MAX_UNANSWERED);
        let circuit_changes = is_open != trigger.open_since.is_some();
        if trigger.deleted_at.is_some() && circuit_changes {
            return Ok(self.change_circuit_of_deleted(trigger, is_open).await?);
        }
        if trigger.deleted_at.is_some() || (stop.is_none() && !circuit_changes) {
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
        let announce = |before: &Trigger, after: &Trigger| {
            Some(SystemEvent::of_change(before, after)?.caused_by(cause?))
        };
        let (changed, job) = self.trigger_writer.amend_announcing(read, announce, change).await?;
        if let Some(reason) = changed.stopped.filter(|reason| was_active && stop == Some(*reason)) {
            self.metrics.add(Metric::TriggersStopped, 1);
            tracing::warn!(trigger_id = %trigger.id, tenant = %trigger.tenant, %reason, "trigger stopped");
        }
        if changed.circuit() != circuit {
            tracing::info!(trigger_id = %trigger.id, tenant = %trigger.tenant, circuit = %changed.circuit(), "circuit");
        }
        self.release(job).await;
        Ok(())
    }

    /// A deleted trigger's deliveries finish their retry schedules, so its breaker goes on working.
    async fn change_circuit_of_deleted(
        &self,
        trigger: &Trigger,
        is_open: bool,
    ) -> Result<(), Fault> {
        let open_since = is_open.then(|| self.clock.now());
        if !self.table.set_circuit_of_deleted(trigger, open_since).await? || is_open {
            return Ok(());
        }
        let work = Work::Release { trigger: trigger.id.clone(), has_closed: true };
        self.release(self.jobs.save(None, self.jobs.new_job(&trigger.tenant, work)).await?).await;
        Ok(())
    }

    async fn release(&self, job: Option<Stored<Job>>) {
        let Some(first) = job else { return };
        self.jobs.release_later(&first.tenant, first.work.clone()).await;
        self.jobs.begin_release(Some(first)).await;
    }
}

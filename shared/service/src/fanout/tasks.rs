//! Fan-out tasks, which the work queue brings back for one step at a time. Its messages are grouped
//! by tenant, so tenants take turns.

use std::{collections::BTreeSet, time::Duration};

use hookline_domain::{
    account::Tenant,
    delivery::{FanoutTask, FanoutWake, MAX_TASK_EVENTS},
    event::Event,
    value::{EventId, JobId, millis},
};
use hookline_platform::{Fault, metrics::Metric, table::Stored};
use tokio::time::Instant;

use super::{Backlog, Fanout, steps::Stepped};
use crate::parallel::in_parallel;

/// How long a task that has died keeps others off its ordering keys.
const KEY_LEASE: Duration = Duration::from_secs(30);

impl Fanout<'_> {
    /// Stores tasks for some events, and queues their first steps.
    pub(super) async fn hand_over(
        &self,
        tenant: &Tenant,
        events: Vec<EventId>,
    ) -> Result<(), Fault> {
        for some in events.chunks(MAX_TASK_EVENTS) {
            let id = self.rng.draw(JobId::generate);
            let task = FanoutTask::new(tenant.clone(), id, some.to_vec(), self.clock.now());
            let wake = task.wake();
            self.table.put_fanout_task(None, task).await?;
            if let Err(fault) = self.queue_step(&wake, Duration::ZERO).await {
                // The caller tries again with a new task. One that stays only repeats its work.
                _ = self.table.delete_fanout_task(&wake).await;
                return Err(fault);
            }
            self.metrics.add(Metric::EventsHandedOver, some.len() as u64);
        }
        Ok(())
    }

    /// Does a task's next step, and queues the one after it. Where two messages meet on one step,
    /// only the one that saves it goes on.
    pub async fn continue_task(&self, wake: &FanoutWake) -> Result<(), Fault> {
        let began = Instant::now();
        let Some(read) = self.table.fanout_task(wake).await? else { return Ok(()) };
        let ids = Vec::from_iter(read.next_events().iter().map(|id| (read.tenant.clone(), *id)));
        let events = self.fetch_or_defer(ids).await?;
        let mut backlog = Backlog { cursor: read.cursor.clone(), ..Backlog::of(events) };
        let stepped = self.step_under_leases(&read, &mut backlog).await?;

        let (unfinished, now) =
            (Vec::from_iter(backlog.events.iter().map(|one| one.id)), self.clock.now());
        let task = read.value.clone().stepped(&unfinished, backlog.cursor, now);
        let pause = if stepped.is_some() { Duration::ZERO } else { task.pause(now) };
        let Stepped { made, filter_steps } = stepped.unwrap_or_default();
        let events_left = task.events.len();
        tracing::info!(
            tenant = %task.tenant,
            queue = "work",
            task_id = %task.id,
            deliveries = made,
            filter_steps,
            duration_ms = millis(began.elapsed()),
            events_left,
            "fan-out step"
        );
        if events_left == 0 {
            self.table.delete_fanout_task(wake).await
        } else if self.table.put_fanout_task(Some(&read), task).await? {
            self.queue_step(wake, pause).await
        } else {
            Ok(())
        }
    }

    /// Wakes a task whose message is overdue, and tells whether it was still as read.
    pub(crate) async fn wake_overdue_task(&self, read: &Stored<FanoutTask>) -> Result<bool, Fault> {
        let swept = read.value.clone().swept(self.clock.now());
        let is_as_read = self.table.put_fanout_task(Some(read), swept).await?;
        if is_as_read {
            self.queue_step(&read.wake(), Duration::ZERO).await?;
        }
        Ok(is_as_read)
    }

    pub(crate) async fn queue_step(&self, wake: &FanoutWake, pause: Duration) -> Result<(), Fault> {
        let missing = || Fault::unavailable("queueing a fan-out task", "there is no work queue");
        let seconds = pause.as_secs().try_into().unwrap_or(u16::MAX);
        self.work_queue.ok_or_else(missing)?.send_step(wake, seconds).await
    }

    /// Every task with an event of an ordering key would fan out the same pending events. Order is
    /// kept either way, and a lease on the key saves them the repeats. This gives `None` if other
    /// tasks hold all of the keys.
    async fn step_under_leases(
        &self,
        task: &FanoutTask,
        backlog: &mut Backlog,
    ) -> Result<Option<Stepped>, Fault> {
        let lease = async |key: &String, time: Duration| {
            let until = self.clock.now() + time;
            self.table.lease_ordering_key((&task.tenant, key), &task.id, until).await
        };
        let keys =
            BTreeSet::from_iter(backlog.events.iter().filter_map(|one| one.ordering_digest()));
        let granted = in_parallel(keys.iter().map(|key| lease(key, KEY_LEASE))).await?;
        let held =
            Vec::from_iter(keys.iter().zip(granted).filter_map(|(key, held)| held.then_some(key)));
        let may_go = |event: &Event| event.ordering_digest().is_none_or(|key| held.contains(&&key));
        if !keys.is_empty() && !backlog.events.iter().any(|event| may_go(event)) {
            return Ok(None);
        }
        let stepped = self.step(backlog, may_go).await?;
        // Only this task knows how far it has come in an event, so it keeps the keys until the end
        // of that.
        if backlog.cursor.is_none() {
            in_parallel(held.iter().map(|key| lease(key, Duration::ZERO))).await?;
        }
        Ok(Some(stepped))
    }
}

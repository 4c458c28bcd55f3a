//! Getting wake-up calls to the sender.

use hookline_domain::{delivery::Wake, value::Moment};
use hookline_platform::{
    Fault,
    clock::Clock,
    metrics::Metrics,
    queue::{MAX_BATCH, MAX_DELAY, Queue},
    scheduler::Scheduler,
};

use crate::parallel::in_parallel;

/// Sends wake-up calls through the queue or the scheduler.
#[derive(Clone, Copy)]
pub(crate) struct Dispatcher<'a> {
    pub clock: &'a dyn Clock,
    pub metrics: &'a Metrics,
    pub queue: &'a dyn Queue,
    pub scheduler: &'a dyn Scheduler,
}

impl Dispatcher<'_> {
    pub(crate) async fn wake_now(&self, wakes: &[Wake]) -> Result<(), Fault> {
        in_parallel(wakes.chunks(MAX_BATCH).map(|batch| self.queue.send(batch, 0))).await.map(drop)
    }

    /// Wakes deliveries that the sweeper watches. What a caller asked for is stored by now, so a
    /// fault here only delays it, and to report one would invite asking twice.
    pub(crate) async fn wake_watched(&self, wakes: &[Wake]) {
        if let Err(fault) = self.wake_now(wakes).await {
            self.metrics.fault("queueing deliveries, which the sweeper will now do", &fault);
        }
    }

    pub(crate) async fn wake_at(&self, wake: &Wake, at: Moment) -> Result<(), Fault> {
        let wait = at.since(self.clock.now());
        if wait > MAX_DELAY {
            return self.scheduler.schedule(&Wake { scheduled: true, ..wake.clone() }, at).await;
        }
        let seconds = wait.as_millis().div_ceil(1000).try_into().unwrap_or(u16::MAX);
        self.queue.send(&[Wake { scheduled: false, ..wake.clone() }], seconds).await
    }

    /// The scheduler can be a minute off, so it brings a message early, and the queue's delay does
    /// the rest.
    pub(crate) async fn wake_punctually(&self, wake: &Wake, at: Moment) -> Result<(), Fault> {
        self.wake_at(
            wake,
            if at.since(self.clock.now()) > MAX_DELAY { at - MAX_DELAY / 3 } else { at },
        )
        .await
    }
}

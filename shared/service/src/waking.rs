//! Getting wake-up calls to the sender.

use hookline_domain::{
    delivery::{Abandoned, Delivery, News, Wake},
    value::Moment,
};
use hookline_platform::{
    Fault,
    metrics::Metric,
    queue::{MAX_BATCH, MAX_DELAY},
    table::Stored,
};

use crate::{Service, side_by_side};

impl Service {
    pub(crate) async fn wake_now(&self, wakes: &[Wake]) -> Result<(), Fault> {
        side_by_side(wakes.chunks(MAX_BATCH).map(|batch| self.queue.send(batch, 0))).await.map(drop)
    }

    /// Wakes deliveries that the sweeper watches. What a caller asked for is stored by now, so a
    /// fault here only delays it, and to report one would invite asking twice.
    pub(crate) async fn wake_watched(&self, wakes: &[Wake]) {
        if let Err(fault) = self.wake_now(wakes).await {
            self.metrics.fault("queueing deliveries, which the sweeper will now do", &fault);
        }
    }

    pub(crate) async fn wake_at(&self, wake: &Wake, at: Moment) -> Result<(), Fault> {
        let wait = at.since(self.now());
        if wait > MAX_DELAY {
            return self.scheduler.schedule(&Wake { scheduled: true, ..wake.clone() }, at).await;
        }
        let seconds = wait.as_millis().div_ceil(1000).try_into().unwrap_or(u16::MAX);
        self.queue.send(&[Wake { scheduled: false, ..wake.clone() }], seconds).await
    }

    /// The scheduler can be a minute off, so it brings a message early, and the queue's delay does the rest.
    pub(crate) async fn wake_punctually(&self, wake: &Wake, at: Moment) -> Result<(), Fault> {
        self.wake_at(wake, if at.since(self.now()) > MAX_DELAY { at - MAX_DELAY / 3 } else { at })
            .await
    }

    /// Does what a delivery's stored state calls for next. Doing it twice does no harm.
    pub(crate) async fn follow_up(&self, delivery: Stored<Delivery>) -> Result<(), Fault> {
        if let Some(letter) = delivery.dead_letter() {
            self.queue.send_dead_letter(&letter).await?;
            if let Some((event, data)) =
                self.event_of_news(&delivery.tenant, News::of_dead_letter(&delivery)).await?
            {
                // A caller's key is trimmed, so it is never this one.
                self.table
                    .publish_once(
                        &event,
                        &data,
                        &format!(" {} {}", delivery.id, delivery.dead_letters),
                    )
                    .await?;
            }
            let sent = |current: Delivery| {
                let is_owed =
                    current.owes_dead_letter && letter.dead_letter == Some(current.dead_letters);
                is_owed.then(|| current.dead_letter_sent(self.now()))
            };
            if self.table.amend_delivery(delivery.clone(), sent).await?.is_some() {
                self.metrics.add(Metric::DeadLettered, 1);
                tracing::info!(
                    delivery_id = %delivery.id,
                    event_id = %delivery.id.event,
                    trigger_id = %delivery.id.trigger,
                    error = delivery.abandoned.map(Abandoned::as_str).or(delivery.last_error()),
                    "dead-lettered"
                );
            }
        }
        self.make_way(&delivery).await?;
        match delivery.wake_at(self.now()) {
            Some(at) => self.wake_at(&delivery.wake(), at).await,
            None => Ok(()),
        }
    }
}

//! The loops that do what Lambda's event sources and DynamoDB's expiry do in a deployment.

use std::time::Duration;

use aws_lambda_events::sqs::{SqsEvent, SqsMessage};
use hookline_platform::Fault;
use tokio::time::{Instant, sleep, timeout};

use super::{Local, queue::Message};

/// How often the clock is looked at for messages that have become due.
const TICK: Duration = Duration::from_millis(25);
const AFTER_FAULT: Duration = Duration::from_millis(250);

impl Local {
    /// Starts fan-out, the sender and the sweeper, and takes up what an earlier run left
    /// unfinished. It returns once that is queued; the work goes on until [`Self::stop`].
    pub async fn work(&self) {
        let watermark = self.stream.watermark();
        self.spawn(|local| async move { local.fan_out().await });
        self.spawn(|local| async move { local.send().await });
        self.every(Duration::from_secs(15), |local| async move {
            local.report(
                "sweeping",
                local
                    .service
                    .sweeper()
                    .sweep(Instant::now() + hookline_sweeper::WORKING_TIME)
                    .await,
            );
        });
        self.every(Duration::from_hours(1), |local| async move {
            local.report("freeing space", local.free_space().await)
        });
        self.spawn(|local| async move {
            loop {
                // Each run is a task of its own, so that a new job need not wait for a long run to end.
                local.spawn(|local| async move {
                    let deadline = Instant::now() + hookline_sweeper::WORKING_TIME;
                    local.report(
                        "working on jobs",
                        local.service.jobs().run_waiting(deadline).await,
                    );
                });
                sleep(Duration::from_millis(500)).await;
            }
        });

        // The watermark stays where it was until everything behind it is known to be fanned out.
        while let Err(fault) = self.service.repairs().run(watermark).await {
            self.report("taking up unfinished work", Err(fault));
            sleep(AFTER_FAULT * 4).await;
        }
        self.spawn(|local| async move { local.keep_watermark().await });
    }

    /// Runs a task until it ends or the service stops. Every step of the work survives being cut
    /// short.
    fn spawn<F: Future<Output = ()> + Send + 'static>(&self, task: impl FnOnce(Self) -> F) {
        self.tasks.spawn(self.stopping.clone().run_until_cancelled_owned(task(self.clone())));
    }

    /// Runs a task now, and again whenever the service's clock has moved on by `period`.
    fn every<F: Future<Output = ()> + Send>(
        &self,
        period: Duration,
        task: impl Fn(Self) -> F + Send + 'static,
    ) {
        self.spawn(move |local| async move {
            loop {
                let next = local.service.now() + period;
                task(local.clone()).await;
                while local.service.now() < next {
                    sleep(TICK * 4).await;
                }
            }
        });
    }

    fn report(&self, doing: &str, result: Result<(), Fault>) {
        result.unwrap_or_else(|fault| self.service.metrics.fault(doing, &fault));
    }

    async fn keep_watermark(&self) {
        loop {
            let moved = self.stream.advance_watermark(self.service.now());
            self.report(
                "moving the fan-out mark",
                moved.map_err(|error| Fault::of("writing fanout-mark", &error)),
            );
            sleep(Duration::from_secs(1)).await;
        }
    }

    async fn fan_out(&self) {
        loop {
            let batch = self.stream.peek();
            if batch.records.is_empty() {
                self.stream.has_records.notified().await;
                continue;
            }
            let numbers: Vec<_> =
                batch.records.iter().map(|record| record.change.sequence_number.clone()).collect();
            match hookline_fanout::handle(&self.service, batch).await.batch_item_failures.first() {
                None => self.stream.checkpoint(numbers.len()),
                Some(failure) => {
                    self.stream.checkpoint(
                        numbers
                            .iter()
                            .position(|number| *number == failure.item_identifier)
                            .unwrap_or(0),
                    );
                    sleep(AFTER_FAULT).await;
                }
            }
        }
    }

    async fn send(&self) {
        loop {
            match self.queue.receive() {
                // A stop waits for these, so that no POST is cut off and made again.
                Some(batch) => _ = self.tasks.spawn(self.clone().answer(batch)),
                None => _ = timeout(TICK, self.queue.has_changed.notified()).await,
            }
        }
    }

    async fn answer(self, batch: Vec<Message>) {
        let mut event = SqsEvent::default();
        for (position, message) in batch.iter().enumerate() {
            let mut record = SqsMessage::default();
            (record.message_id, record.body) =
                (Some(position.to_string()), Some(message.wake.to_json()));
            event.records.push(record);
        }
        let failures = hookline_sender::handle(&self.service, event).await.batch_item_failures;
        for (position, message) in batch.into_iter().enumerate() {
            self.queue.settle(
                message,
                failures.iter().any(|failure| failure.item_identifier == position.to_string()),
            );
        }
    }

    /// Deletes what has expired. The file is rewritten only when that is worth its pause.
    async fn free_space(&self) -> Result<(), Fault> {
        const CALL: &str = "deleting expired items";
        let database = self.database.clone();
        let free = move || if database.sweep_ttl()? >= 100 { database.vacuum() } else { Ok(()) };
        let freed =
            self.tasks.spawn_blocking(free).await.map_err(|error| Fault::of(CALL, &error))?;
        freed.map_err(|error| Fault::of(CALL, &error))
    }
}

//! The delivery queue and its dead-letter queue.

use std::time::Duration;

use async_trait::async_trait;
use aws_sdk_sqs::types::SendMessageBatchRequestEntry;
use hookline_domain::delivery::Wake;

use crate::{Fault, lazy::Lazy};

/// The longest that SQS delays a message.
pub const MAX_DELAY: Duration = Duration::from_mins(15);

/// The most messages that SQS takes in one call.
pub const MAX_BATCH: usize = 10;

/// Carries wake-up calls to the sender, each at least once and in any order.
#[async_trait]
pub trait Queue: Send + Sync {
    /// Queues at most [`MAX_BATCH`] calls, each grouped under its trigger for fair queueing, to
    /// arrive after a delay of at most [`MAX_DELAY`]. After a fault, some may have been queued.
    async fn send(&self, wakes: &[Wake], delay_seconds: u16) -> Result<(), Fault>;

    /// Puts a message in the dead-letter queue.
    async fn send_dead_letter(&self, wake: &Wake) -> Result<(), Fault>;
}

pub(crate) struct SqsQueue {
    pub client: Lazy<aws_sdk_sqs::Client>,
    pub url: String,
    pub dead_letter_url: String,
}

#[async_trait]
impl Queue for SqsQueue {
    async fn send(&self, wakes: &[Wake], delay_seconds: u16) -> Result<(), Fault> {
        const CALL: &str = "SQS SendMessageBatch";
        let entry = |(position, wake): (usize, &Wake)| {
            SendMessageBatchRequestEntry::builder()
                .id(position.to_string())
                .message_body(wake.to_json())
                .message_group_id(wake.delivery.trigger.as_str())
                .delay_seconds(delay_seconds.into())
                .build()
        };
        let entries = wakes.iter().enumerate().map(entry).collect::<Result<_, _>>();
        let entries = entries.map_err(|error| Fault::of(CALL, &error))?;
        let request =
            self.client.send_message_batch().queue_url(&self.url).set_entries(Some(entries));
        // A batch can succeed as a call and fail in its entries, which the SDK does not retry.
        match request.send().await.map_err(|error| Fault::of(CALL, &error))?.failed() {
            [] => Ok(()),
            failed => Err(Fault::unavailable(
                CALL,
                format!("{} entries were refused: {}", failed.len(), failed[0].code),
            )),
        }
    }

    async fn send_dead_letter(&self, wake: &Wake) -> Result<(), Fault> {
        let request = self
            .client
            .send_message()
            .queue_url(&self.dead_letter_url)
            .message_body(wake.to_json());
        let sent = request.message_group_id(wake.delivery.trigger.as_str()).send().await;
        sent.map(drop).map_err(|error| Fault::of("SQS SendMessage", &error))
    }
}

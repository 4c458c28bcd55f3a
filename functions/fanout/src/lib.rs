//! Turns the table's stream of new events into deliveries.

use std::time::Duration;

use aws_lambda_events::{
    dynamodb,
    streams::{DynamoDbBatchItemFailure, DynamoDbEventResponse},
};
use hookline_platform::{metrics::Metric, table::event_in_stream};
use hookline_service::Service;
use tokio::time::Instant;

/// No new event is begun after this long, since a function that times out keeps none of its progress.
pub const WORKING_TIME: Duration = Duration::from_secs(180);

/// Fans out a batch of stream records. Lambda goes back to the record that the reply names.
pub async fn handle(service: &Service, batch: dynamodb::Event) -> DynamoDbEventResponse {
    let (mut sequence_numbers, mut events) = (Vec::new(), Vec::new());
    for record in batch.records.into_iter().filter(|record| record.event_name == "INSERT") {
        match event_in_stream(record.change.new_image) {
            Ok(Some(event)) => {
                sequence_numbers.push(record.change.sequence_number);
                events.push(event);
            }
            Ok(None) => {}
            // Going back to it would block its shard for a day. It stays in the table, for `repair`.
            Err(fault) => service.metrics.skipped(&fault),
        }
    }
    let mut reply = DynamoDbEventResponse::default();
    if let Err(interrupted) =
        service.fanout().fan_out(&events, Some(Instant::now() + WORKING_TIME)).await
    {
        service.metrics.add(Metric::Faults, 1);
        tracing::error!(event_id = %events[interrupted.position].id, error = %interrupted.fault, "fault");
        // An empty number makes Lambda repeat the whole batch, which is safe.
        let mut failure = DynamoDbBatchItemFailure::default();
        failure.item_identifier =
            Some(sequence_numbers.swap_remove(interrupted.position).unwrap_or_default());
        reply.batch_item_failures.push(failure);
    }
    reply
}

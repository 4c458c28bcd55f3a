//! Turns the table's stream of new events into deliveries.

use std::time::Duration;

use aws_lambda_events::{
    dynamodb,
    streams::{DynamoDbBatchItemFailure, DynamoDbEventResponse},
};
use hookline_platform::table::{event_id_in_stream, event_in_stream};
use hookline_service::{Service, fanout::Interrupted};
use tokio::time::Instant;

/// No new event is begun after this long, since a function that times out keeps none of its progress.
pub const WORKING_TIME: Duration = Duration::from_secs(180);

/// Fans out a batch of stream records. Lambda goes back to the record that the reply names.
pub async fn handle(service: &Service, batch: dynamodb::Event) -> DynamoDbEventResponse {
    let (mut sequence_numbers, mut events, mut unreadable) = (Vec::new(), Vec::new(), Vec::new());
    for record in batch.records.into_iter().filter(|record| record.event_name == "INSERT") {
        let id = event_id_in_stream(&record.change.new_image);
        match event_in_stream(record.change.new_image) {
            Ok(Some(event)) => {
                sequence_numbers.push(record.change.sequence_number);
                events.push(event);
            }
            Ok(None) => {}
            // Going back to it would block its shard for a day.
            Err(fault) => {
                service.metrics.skipped(&fault);
                unreadable.extend(id);
            }
        }
    }
    let fanout = service.fanout();
    if let Err(fault) = fanout.defer(&unreadable).await {
        service.metrics.fault("deferring an event that cannot be read", &fault);
        return failed_at(None);
    }
    match fanout.fan_out(&events, Some(Instant::now() + WORKING_TIME)).await {
        Ok(_) => DynamoDbEventResponse::default(),
        Err(Interrupted { position, fault }) => {
            service.metrics.count_fault(&fault);
            tracing::error!(event_id = %events[position].id, error = %fault, "fault");
            failed_at(sequence_numbers.swap_remove(position))
        }
    }
}

/// With no number, Lambda repeats the whole batch, which is safe.
fn failed_at(sequence_number: Option<String>) -> DynamoDbEventResponse {
    let mut failure = DynamoDbBatchItemFailure::default();
    failure.item_identifier = Some(sequence_number.unwrap_or_default());
    let mut reply = DynamoDbEventResponse::default();
    reply.batch_item_failures.push(failure);
    reply
}

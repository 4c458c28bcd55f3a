//! The public items of `hookline_fanout`.

use std::time::Duration;

use aws_lambda_events::streams::DynamoDbEventResponse;
use hookline_service::Service;

use crate::sendable;

const _: Duration = hookline_fanout::WORKING_TIME;

async fn handle(
    service: &Service,
    batch: aws_lambda_events::dynamodb::Event,
) -> DynamoDbEventResponse {
    sendable(hookline_fanout::handle(service, batch)).await
}

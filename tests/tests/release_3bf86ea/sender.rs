//! The public items of `hookline_sender`.

use aws_lambda_events::sqs::{SqsBatchResponse, SqsEvent};
use hookline_service::Service;

use crate::sendable;

async fn handle(service: &Service, batch: SqsEvent) -> SqsBatchResponse {
    sendable(hookline_sender::handle(service, batch)).await
}

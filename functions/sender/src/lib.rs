//! Answers the delivery queue's messages.

use aws_lambda_events::sqs::{SqsBatchResponse, SqsEvent, SqsMessage};
use hookline_domain::delivery::Wake;
use hookline_platform::Fault;
use hookline_service::Service;

/// Answers a batch. The reply names the messages that met a fault: those come again, and reach
/// the dead-letter queue if they keep doing so.
pub async fn handle(service: &Service, batch: SqsEvent) -> SqsBatchResponse {
    let mut reply = SqsBatchResponse::default();
    let mut fail = |message: &SqsMessage, wake: Option<&Wake>, fault: Fault| {
        service.metrics.count_fault(&fault);
        tracing::error!(
            message_id = message.message_id,
            delivery_id = wake.map(|wake| wake.delivery.to_string()),
            event_id = wake.map(|wake| wake.delivery.event.to_string()),
            trigger_id = wake.map(|wake| wake.delivery.trigger.as_str()),
            error = %fault,
            "fault"
        );
        reply.add_failure(message.message_id.clone().unwrap_or_default());
    };

    let (mut messages, mut wakes) = (Vec::new(), Vec::new());
    for message in &batch.records {
        match Wake::from_json(message.body.as_deref().unwrap_or_default()) {
            Some(wake) => {
                messages.push(message);
                wakes.push(wake);
            }
            None => fail(
                message,
                None,
                Fault::Unreadable("the message is no wake-up call that this version reads".into()),
            ),
        }
    }
    for ((message, wake), answer) in
        messages.into_iter().zip(&wakes).zip(service.sender().send(&wakes).await)
    {
        answer.unwrap_or_else(|fault| fail(message, Some(wake), fault));
    }
    reply
}

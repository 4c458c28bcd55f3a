//! Delivery controls. The simulation holds order, rate and the breaker to their figures.

mod access;
mod flow;
mod mutual_tls;
mod oauth2;
mod rate_limit;
mod released_templates;
mod requests;
mod shaping;
mod system_events;
mod throttling;

use hookline_tests::*;
use serde_json::Value;

async fn with_trigger(status: u16, fields: Value) -> (Hookline, Receiver, Subscribed) {
    let (hookline, receiver) = (Hookline::start().await, Receiver::answering(status).await);
    let trigger = hookline.subscribe(&receiver.url, fields).await;
    (hookline, receiver, trigger)
}

async fn publish(hookline: &Hookline, mut event: Value) -> String {
    event["type"] = "payment.confirmed".into();
    text(&hookline.post("/v1/events", event).await.expect(202)["id"])
}

/// The `data` of each request, in the order of arrival.
fn arrived(receiver: &Receiver) -> Value {
    receiver.received().iter().map(|request| request.json()["data"].clone()).collect()
}

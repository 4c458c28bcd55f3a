//! Filters, transforms and the preview.

use hookline_tests::*;
use serde_json::json;

use super::{arrived, publish, with_trigger};
use crate::seconds;

fn over(amount: u32) -> serde_json::Value {
    json!({"filter": {"data": {"amount": [{"numeric": [">", amount]}]}}})
}

#[tokio::test]
async fn an_event_meets_the_filter_of_its_acceptance_and_a_replay_or_recovery_the_present_one() {
    let (hookline, receiver) = (Setup::default().serve().await, Receiver::answering(200).await);
    let trigger = hookline.subscribe(&receiver.url, over(100)).await;
    let send = async |amount: u32| {
        publish(&hookline, json!({"data": {"amount": amount, "long": "x".repeat(4000)}})).await
    };
    let amounts = || {
        let mut amounts = Vec::from_iter(
            arrived(&receiver)
                .as_array()
                .unwrap()
                .iter()
                .map(|data| data["amount"].as_u64().unwrap()),
        );
        amounts.sort();
        amounts
    };
    let (small, _, _) = (send(5).await, send(50).await, send(150).await);
    trigger.edit(over(10)).await.expect_fields(over(10));
    send(51).await;
    hookline.local.work().await;
    hookline.settle().await;
    assert_eq!(amounts(), [51, 150]);

    hookline
        .post(&format!("/v1/events/{small}/replay"), json!({}))
        .await
        .expect_fields(json!({"enqueued": 0}));
    trigger
        .act("recover", json!({"from": "2020-01-01", "include": "missing"}))
        .await
        .expect_fields(json!({"enqueued": 1}));
    trigger.edit(json!({"filter": null})).await;
    send(6).await;
    hookline.settle().await;
    assert_eq!(amounts(), [6, 50, 51, 150]);
}

#[tokio::test]
async fn no_filter_stops_a_test_fire_or_its_replay() {
    let (hookline, receiver) = (Hookline::start().await, Receiver::answering(200).await);
    let trigger = hookline.subscribe(&receiver.url, json!({"filter": {"type": ["a.b"]}})).await;
    trigger.act("test-fire", json!({})).await.expect(202);
    let fired = hookline.only_delivery(&trigger).await;
    let replay = format!("/v1/events/{}/replay", text(&fired["event_id"]));
    hookline.send("POST", &replay, "").await.expect_fields(json!({"enqueued": 1}));
    receiver.request(2).await;
}

#[tokio::test]
async fn what_a_template_makes_is_signed_and_stays_the_same_until_it_is_redelivered() {
    let fields =
        json!({"transform": r#"{"text": {{ "Paid " ~ data.amount }}}"#, "retry_schedule": [60]});
    let (hookline, receiver, trigger) = with_trigger(500, fields).await;
    hookline.publish("payment.confirmed").await;
    let first = receiver.request(1).await;
    assert!(
        first.body == r#"{"text": "Paid 15000"}"#
            && first.has_codespar_signature(&trigger.secret)
            && first.has_standard_signature(&trigger.secret)
    );
    trigger.edit(json!({"transform": "[{{ type }}]"})).await;
    hookline.pass(seconds(61)).await;
    let delivery = hookline.only_delivery(&trigger).await;
    assert!(
        receiver.request(2).await.body == first.body && delivery["request"]["body"] == first.body
    );
    trigger.redeliver(&delivery["id"]).await;
    assert_eq!(receiver.request(3).await.body, r#"["payment.confirmed"]"#);
}

#[tokio::test]
async fn a_template_that_fails_dead_letters_with_the_reason_and_works_once_fixed() {
    let (hookline, receiver, trigger) =
        with_trigger(200, json!({"transform": "{{ data.customer.name }}"})).await;
    hookline.publish("payment.confirmed").await;
    let dead = hookline
        .only_delivery(&trigger)
        .await
        .expect_fields(json!({"status": "dead_lettered", "attempt": 0}));
    assert!(
        text(&dead["last_error"]).starts_with("transform_failed: line 1: undefined value"),
        "{}",
        dead.text
    );
    assert_eq!((hookline.local.queue.take_dead_letters().len(), receiver.count()), (1, 0));
    for (template, words) in
        [("not json", json!("dead_lettered")), ("{{ data }}", json!("succeeded"))]
    {
        trigger.edit(json!({"transform": template})).await;
        trigger.redeliver(&dead["id"]).await;
        let after = hookline.only_delivery(&trigger).await.expect_fields(json!({"status": words}));
        assert_ne!(after["last_error"], dead["last_error"]);
    }
    assert_eq!(receiver.request(1).await.body, r#"{"amount":15000}"#);
}

#[tokio::test]
async fn a_preview_gives_the_request_that_would_be_sent_and_sends_nothing() {
    let mut fields = over(100);
    fields["transform"] = json!("[{{ id }}, {{ data.amount + 1 }}]");
    let (hookline, receiver, trigger) = with_trigger(200, fields).await;
    for (event, reason) in [
        (json!({"type": "payment.confirmed", "data": {"amount": 101}}), None),
        (
            json!({"event": "payment.confirmed", "data": {"amount": 1}}),
            Some("the filter does not pass it"),
        ),
        (json!({"type": "invoice.paid"}), Some("its type is none of the trigger's events")),
    ] {
        trigger
            .act("preview", event)
            .await
            .expect(200)
            .expect_fields(json!({"matches": reason.is_none(), "reason": reason}));
    }
    assert!(
        text(
            &trigger
                .act("preview", json!({"data": {}}))
                .await
                .expect_fields(json!({"request": null}))["transform_error"]
        )
        .contains("line 1")
    );
    hookline.settle().await;
    assert_eq!((receiver.count(), &hookline.get("/v1/events").await["total"]), (0, &json!(0)));

    let event = hookline.publish("payment.confirmed").await;
    let (sent, shown) = (
        receiver.request(1).await,
        trigger.act("preview", json!({"event_id": event})).await["request"].clone(),
    );
    assert_eq!((&shown["body"], &shown["url"]), (&json!(sent.body), &json!(receiver.url)));
    assert_eq!(
        shown["headers"]["X-CodeSpar-Signature"].as_str(),
        sent.header("X-CodeSpar-Signature")
    );
    let writer = hookline.with_new_key(json!({"name": "n", "scopes": ["triggers:write"]})).await;
    writer
        .post(&format!("{}/preview", trigger.path), json!({"event_id": event}))
        .await
        .expect_error(403, "forbidden", "events:read");
}

#[tokio::test]
async fn a_redelivery_that_meets_a_broken_template_leaves_the_retry_schedule_as_it_is() {
    let (hookline, receiver, trigger) =
        with_trigger(500, json!({"retry_schedule": [60, 60]})).await;
    hookline.publish("payment.confirmed").await;
    let failed = hookline.only_delivery(&trigger).await;
    trigger.edit(json!({"transform": "{{ data.customer.name }}"})).await;
    trigger.redeliver(&failed["id"]).await;
    let unchanged =
        json!({"status": "failed", "attempt": 1, "next_attempt_at": failed["next_attempt_at"]});
    let after = hookline.only_delivery(&trigger).await.expect_fields(unchanged);
    assert!(text(&after["last_error"]).starts_with("transform_failed"), "{}", after.text);

    receiver.now_answer(Answer::Status(200));
    hookline.pass_to_retry(&failed).await;
    hookline
        .only_delivery(&trigger)
        .await
        .expect_fields(json!({"status": "succeeded", "attempt": 2}));
    assert_eq!(receiver.request(2).await.body, receiver.request(1).await.body);
    assert_eq!(hookline.local.queue.take_dead_letters().len(), 0);
}

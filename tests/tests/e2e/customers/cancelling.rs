//! Cancelling a delivery.

use hookline_domain::value::days;
use hookline_tests::*;
use serde_json::{Value, json};

use super::PAID;
use crate::seconds;

async fn cancel(api: &Api, id: &Value) -> Reply {
    api.send("POST", &format!("/v1/deliveries/{}/cancel", text(id)), "").await
}

#[tokio::test]
async fn a_cancelled_delivery_frees_its_ordering_key_has_no_dead_letter_and_can_be_redelivered() {
    let answers = vec![("stuck", Answer::Status(500)), ("", Answer::Status(200))];
    let (hookline, receiver) =
        (Hookline::start().await, Receiver::start(Answer::ByRequest(answers)).await);
    let trigger =
        hookline.subscribe(&receiver.url, json!({"ordered": true, "retry_schedule": [3600]})).await;
    for data in ["stuck", "behind"] {
        hookline
            .post("/v1/events", json!({"type": PAID, "data": data, "ordering_key": "k"}))
            .await
            .expect(202);
        hookline.pass(seconds(1)).await;
    }
    let stuck = &trigger.deliveries("status=failed").await["data"][0]["id"].clone();
    for _ in 0..2 {
        cancel(&hookline, stuck)
            .await
            .expect(200)
            .expect_fields(json!({"status": "cancelled", "next_attempt_at": null}));
    }
    assert_eq!(receiver.request(2).await.json()["data"], "behind");
    hookline.pass(days(1)).await;
    hookline.sweep().await;
    assert!(receiver.count() == 2 && hookline.local.queue.take_dead_letters().is_empty());
    trigger.dlq().await.expect_fields(json!({"total": 0}));
    assert_eq!(hookline.get("/v1/deliveries?status=cancelled").await.column("id"), [text(stuck)]);

    receiver.now_answer(Answer::Status(200));
    trigger.redeliver(stuck).await;
    hookline.settle().await;
    cancel(&hookline, stuck).await.expect_error(409, "delivery_ended", "succeeded");
}

#[tokio::test]
async fn an_attempt_under_way_is_recorded_and_only_its_success_undoes_the_cancelling() {
    for (answer, status) in [(200, "succeeded"), (500, "cancelled")] {
        let (hookline, receiver) = (Hookline::start().await, Receiver::start(Answer::Wait).await);
        let trigger = hookline.subscribe(&receiver.url, json!({"retry_schedule": [1]})).await;
        hookline.publish(PAID).await;
        cancel(&hookline, &json!(receiver.request(1).await.header("webhook-id"))).await.expect(200);
        receiver.now_answer(Answer::Status(answer));
        hookline.pass(seconds(600)).await;
        hookline
            .only_delivery(&trigger)
            .await
            .expect_fields(json!({"status": status, "attempt": 1}));
        assert_eq!(receiver.count(), 1);
    }
}

#[tokio::test]
async fn a_held_delivery_that_was_cancelled_stays_unsent_when_its_trigger_resumes() {
    let (hookline, receiver) = (Hookline::start().await, Receiver::answering(200).await);
    let trigger = hookline.subscribe(&receiver.url, json!({"status": "paused"})).await;
    hookline.publish(PAID).await;
    cancel(&hookline, &hookline.only_delivery(&trigger).await["id"]).await.expect(200);
    trigger.edit(json!({"status": "active"})).await;
    trigger.act("recover", json!({"from": "2020-01-01"})).await.expect(202);
    hookline.pass(days(1)).await;
    assert_eq!(receiver.count(), 0);
}

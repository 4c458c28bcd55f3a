//! Hookline's own events.

use hookline_tests::*;
use serde_json::{Value, json};

use super::with_trigger;

fn told(monitor: &Receiver) -> Vec<Value> {
    monitor.received().iter().map(Received::json).collect()
}

#[tokio::test]
async fn a_dead_letter_a_pause_and_a_recovery_are_each_told_once_to_those_that_name_them() {
    let (hookline, _receiver, trigger) = with_trigger(500, json!({"retry_schedule": []})).await;
    let (monitor, catch_all) = (Receiver::answering(200).await, Receiver::answering(200).await);
    hookline.subscribe(&monitor.url, json!({"event": "hookline.*"})).await;
    hookline.subscribe(&catch_all.url, json!({"event": "*"})).await;
    let event = hookline.publish("payment.confirmed").await;
    let delivery = hookline.only_delivery(&trigger).await;
    for status in ["paused", "paused", "active"] {
        hookline.settle().await;
        trigger.edit(json!({"status": status})).await;
    }
    hookline.settle().await;
    let told = told(&monitor);
    let names = [
        "hookline.delivery.dead_lettered",
        "hookline.trigger.paused",
        "hookline.trigger.recovered",
    ];
    assert_eq!(
        (Vec::from_iter(told.iter().map(|one| text(&one["type"]))), catch_all.count()),
        (names.map(String::from).to_vec(), 1)
    );
    let expected = json!({"delivery_id": delivery["id"], "trigger_id": trigger.id, "event_id": event, "event": "payment.confirmed", "attempts": 1, "last_error": "HTTP 500"});
    assert_eq!(
        (&told[0]["data"], &told[1]["data"]["status_reason"]),
        (&expected, &json!("manual"))
    );
    for one in told {
        let fixture: Value = serde_json::from_str(
            hookline_domain::event::catalog::fixture(&text(&one["type"]).parse().unwrap()).as_str(),
        )
        .unwrap();
        assert!(fixture.as_object().unwrap().keys().eq(one["data"].as_object().unwrap().keys()));
    }
}

#[tokio::test]
async fn our_own_events_cause_no_more_of_their_kind() {
    let (hookline, _receiver, _) =
        with_trigger(410, json!({"profile": "standard", "retry_schedule": []})).await;
    let (broken, monitor) = (Receiver::answering(410).await, Receiver::answering(200).await);
    let second = hookline
        .subscribe(
            &broken.url,
            json!({"event": "hookline.*", "profile": "standard", "retry_schedule": []}),
        )
        .await;
    hookline.subscribe(&monitor.url, json!({"event": "hookline.*"})).await;
    hookline.publish("payment.confirmed").await;
    monitor.request(2).await;
    hookline.settle().await;
    second.read().await.expect_fields(json!({"status_reason": "gone"}));
    assert!(
        told(&monitor).len() == 2
            && told(&monitor).iter().all(|one| one["data"]["trigger_id"] != second.id)
    );
}

use hookline_domain::value::days;
use hookline_platform::metrics::Metric;
use hookline_tests::*;
use serde_json::json;

use crate::seconds;

#[tokio::test]
async fn what_is_published_or_due_while_paused_is_held_and_arrives_after_resuming() {
    let (hookline, receiver) = (Hookline::start().await, Receiver::answering(500).await);
    let trigger = hookline.subscribe(&receiver.url, json!({})).await;
    let mut events = vec![hookline.publish("payment.confirmed").await];
    hookline.settle().await;
    trigger.edit(json!({"status": "paused"})).await;
    events.extend(hookline.publish_many("payment.confirmed", 25).await);
    hookline.pass(days(3)).await;

    let held = trigger.deliveries("status=pending").await.expect_fields(json!({"total": 25}));
    assert!(
        held.entries().iter().all(|one| one["attempt"] == 0 && one["next_attempt_at"].is_null())
    );
    trigger.deliveries("status=failed").await.expect_fields(json!({"total": 1}));
    assert_eq!(receiver.count(), 1);

    receiver.now_answer(Answer::Status(200));
    assert_eq!(trigger.edit(json!({"status": "active"})).await.json.get("job_id"), None);
    hookline.settle().await;
    assert_eq!((receiver.count(), receiver.event_ids()), (27, events.into_iter().collect()));
    trigger.deliveries("status=succeeded").await.expect_fields(json!({"total": 26}));
    trigger.read().await.expect_fields(json!({"total_runs": 26}));
}

#[tokio::test]
async fn test_fire_and_redeliver_go_out_while_paused() {
    let (hookline, receiver) = (Hookline::start().await, Receiver::answering(200).await);
    let trigger = hookline.subscribe(&receiver.url, json!({"status": "paused"})).await;
    hookline.publish("payment.confirmed").await;
    let held = hookline.only_delivery(&trigger).await;
    let held = held.expect_fields(
        json!({"status": "pending", "request": null, "response": null, "attempts": []}),
    );
    trigger.redeliver(&held["id"]).await;
    trigger.act("test-fire", json!({})).await.expect(202);
    hookline.settle().await;
    trigger.deliveries("status=succeeded").await.expect_fields(json!({"total": 2}));
    trigger.edit(json!({"status": "active"})).await;
    hookline.settle().await;
    assert_eq!(receiver.count(), 2);
}

#[tokio::test]
async fn fifty_deliveries_in_a_row_that_run_out_of_attempts_pause_a_trigger() {
    let (hookline, receiver) = (Hookline::start().await, Receiver::answering(500).await);
    let trigger = hookline.subscribe(&receiver.url, json!({"retry_schedule": []})).await;
    let after = async |count, answer| {
        receiver.now_answer(Answer::Status(answer));
        hookline.publish_many("payment.confirmed", count).await;
        hookline.settle().await;
        trigger.read().await
    };
    for (count, answer) in [(49, 500), (1, 200), (49, 500)] {
        after(count, answer).await.expect_fields(json!({"status": "active"}));
    }
    after(1, 500)
        .await
        .expect_fields(json!({"status": "paused", "status_reason": "consecutive_failures"}));
    trigger
        .edit(json!({"status": "paused"}))
        .await
        .expect_fields(json!({"status_reason": "consecutive_failures"}));
    after(1, 500).await.expect_fields(json!({"total_runs": 100}));
    assert_eq!(hookline.metric(Metric::TriggersStopped), 1);

    trigger.edit(json!({"status": "active"})).await;
    after(1, 500).await.expect_fields(json!({"status": "active", "total_runs": 102}));
}

#[tokio::test]
async fn a_short_outage_never_pauses_and_five_days_of_failures_are_an_error() {
    let (hookline, receiver) = (Hookline::start().await, Receiver::answering(500).await);
    let busy = hookline.subscribe(&receiver.url, json!({})).await;
    hookline.publish_many("payment.confirmed", 60).await;
    hookline.pass(seconds(15)).await;
    busy.read().await.expect_fields(json!({"status": "active", "total_runs": 60}));
    busy.edit(json!({"status": "paused"})).await;

    let fields = json!({"event": "invoice.paid", "retry_schedule": vec![2 * 86_400; 6]});
    let trigger = hookline.subscribe(&receiver.url, fields).await;
    hookline.publish("invoice.paid").await;
    for (status, reason) in
        [("active", None), ("active", None), ("error", Some("sustained_failures"))]
    {
        hookline.pass(days(2) + seconds(5)).await;
        trigger.read().await.expect_fields(json!({"status": status, "status_reason": reason}));
    }
    hookline.pass(days(3)).await;
    hookline.only_delivery(&trigger).await.expect_fields(json!({"status": "failed", "attempt": 4}));
    trigger.edit(json!({"status": "active"})).await;
    hookline.only_delivery(&trigger).await.expect_fields(json!({"attempt": 5}));
    trigger.read().await.expect_fields(json!({"status": "active"}));
}

#[tokio::test]
async fn deleting_a_paused_trigger_dead_letters_what_it_held() {
    let (hookline, receiver) = (Hookline::start().await, Receiver::answering(200).await);
    let trigger = hookline.subscribe(&receiver.url, json!({"status": "paused"})).await;
    hookline.publish("payment.confirmed").await;
    hookline.settle().await;
    hookline.delete(&trigger.path).await.expect(204);
    let abandoned =
        json!({"status": "dead_lettered", "attempt": 0, "last_error": "trigger_deleted"});
    let delivery = hookline.only_delivery(&trigger).await.expect_fields(abandoned);
    assert_eq!((receiver.count(), hookline.local.queue.take_dead_letters().len()), (0, 1));
    trigger.redeliver(&delivery["id"]).await;
    assert!(receiver.request(1).await.has_codespar_signature(&trigger.secret));
}

#[tokio::test]
async fn a_hold_that_the_release_missed_or_whose_message_it_lost_is_freed_by_the_sweeper() {
    for (held_for, operation, holding) in
        [(seconds(1), "Query", "#pending#"), (days(2), "Send", "")]
    {
        let (hookline, receiver) = (Hookline::start().await, Receiver::answering(200).await);
        let trigger = hookline.subscribe(&receiver.url, json!({"status": "paused"})).await;
        hookline.publish("payment.confirmed").await;
        hookline.pass(held_for).await;
        until("the sweeper's first look", || {
            held_for < days(1)
                || hookline.items().iter().all(|item| !is_looked_at_soon(&hookline, item))
        })
        .await;
        hookline.settle().await;
        hookline.taps.inject(Effect::Lose, 16, operation, holding);
        trigger.edit(json!({"status": "active"})).await;
        hookline.taps.clear();
        hookline.only_delivery(&trigger).await.expect_fields(json!({"status": "pending"}));
        hookline.clock.advance(seconds(301));
        receiver.request(1).await;
    }
}

fn is_looked_at_soon(hookline: &Hookline, item: &serde_json::Value) -> bool {
    let soon = (hookline.local.service.now() + days(1)).millis();
    item["check_at"]["N"].as_str().is_some_and(|at| at.parse::<u64>().unwrap() < soon)
}

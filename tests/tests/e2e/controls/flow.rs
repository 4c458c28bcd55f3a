//! Order and the breaker.

use hookline_tests::*;
use serde_json::json;

use super::{arrived, publish, with_trigger};
use crate::seconds;

async fn publish_in_order(hookline: &Hookline, names: &[&str]) {
    let event =
        |name: &&str| json!({"type": "payment.confirmed", "data": name, "ordering_key": name[..1]});
    hookline
        .post("/v1/events/batch", json!({"events": Vec::from_iter(names.iter().map(event))}))
        .await
        .expect(202);
    hookline.settle().await;
}

#[tokio::test]
async fn a_failure_holds_only_its_key_until_it_is_dead_lettered_and_redelivery_stands_outside() {
    let (hookline, receiver, trigger) =
        with_trigger(200, json!({"ordered": true, "retry_schedule": [60]})).await;
    receiver.now_answer(Answer::ByRequest(vec![
        (r#""a1""#, Answer::Status(500)),
        ("", Answer::Status(200)),
    ]));
    publish_in_order(&hookline, &["a1", "a2", "a3", "a4"]).await;
    let waiting = trigger.deliveries("status=pending").await;
    assert!(
        waiting["total"] == 3
            && waiting.entries().iter().all(|delivery| delivery["next_attempt_at"].is_null())
    );
    publish_in_order(&hookline, &["b1", "b2"]).await;
    trigger.redeliver(&waiting.entries()[1]["id"]).await;
    hookline.pass(seconds(61)).await;
    assert_eq!(arrived(&receiver), json!(["a1", "b1", "b2", "a3", "a1", "a2", "a4"]));
    assert!(hookline.items().iter().all(|item| {
        !["line#", "arrival#"].iter().any(|kind| text(&item["pk"]["S"]).starts_with(kind))
    }));
}

#[tokio::test]
async fn order_holds_when_the_stream_has_a_key_backwards_and_ends_when_it_is_turned_off() {
    let (hookline, receiver) = (Setup::default().serve().await, Receiver::answering(200).await);
    let trigger = hookline.subscribe(&receiver.url, json!({"ordered": true})).await;
    for n in 0..30 {
        publish(&hookline, json!({"data": n, "ordering_key": "k"})).await;
    }
    let mut last = hookline.local.stream.peek();
    last.records.drain(..29);
    hookline_fanout::handle(&hookline.local.service, last).await;
    trigger.deliveries("").await.expect_fields(json!({"total": 30}));
    hookline.local.work().await;
    hookline.pass(hookline_domain::delivery::LEASE).await;
    assert_eq!(arrived(&receiver), json!(Vec::from_iter(0..30)));

    receiver.now_answer(Answer::Status(500));
    publish_in_order(&hookline, &["a1", "a2"]).await;
    trigger.edit(json!({"ordered": false})).await;
    assert_eq!(receiver.request(32).await.json()["data"], "a2");
}

#[tokio::test]
async fn an_open_circuit_lets_one_probe_through_and_closing_it_retries_the_rest() {
    let (hookline, receiver, trigger) = with_trigger(200, json!({"retry_schedule": [3600]})).await;
    receiver.now_answer(Answer::Bytes(Vec::new()));
    for (count, circuit) in [(9, "closed"), (1, "open")] {
        hookline.publish_many("payment.confirmed", count).await;
        hookline.settle().await;
        trigger.read().await.expect_fields(json!({"circuit": circuit, "status": "active"}));
    }
    receiver.now_answer(Answer::Wait);
    hookline.publish("payment.confirmed").await;
    receiver.request(11).await;
    hookline.publish_many("payment.confirmed", 20).await;
    let skipped = eventually("the rest to fail", async || {
        Some(trigger.deliveries("status=failed").await).filter(|list| list["total"] == 30)
    })
    .await;
    let newest = hookline.get(&format!("/v1/deliveries/{}", skipped.column("id")[0])).await;
    newest.expect_fields(json!({"last_error": "circuit_open", "attempt": 1, "request": null}));
    assert_eq!(receiver.count(), 11);

    receiver.now_answer(Answer::Status(200));
    hookline.settle().await;
    trigger.read().await.expect_fields(json!({"circuit": "closed"}));
    trigger.deliveries("status=succeeded").await.expect_fields(json!({"total": 31}));
}

#[tokio::test]
async fn the_last_attempt_is_real_and_a_new_url_closes_the_circuit() {
    let (hookline, receiver, trigger) = with_trigger(200, json!({"retry_schedule": []})).await;
    receiver.now_answer(Answer::Bytes(Vec::new()));
    for count in [10, 20] {
        hookline.publish_many("payment.confirmed", count).await;
        hookline.settle().await;
    }
    assert_eq!((receiver.count(), &trigger.read().await["circuit"]), (30, &json!("open")));
    trigger
        .edit(json!({"webhook_url": format!("{}/2", receiver.url)}))
        .await
        .expect_fields(json!({"circuit": "closed"}));
    hookline.publish("payment.confirmed").await;
    hookline.settle().await;
    trigger.read().await.expect_fields(json!({"circuit": "closed"}));
}

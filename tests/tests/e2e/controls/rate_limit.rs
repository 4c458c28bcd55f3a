//! The slots that a rate limit gives to waiting deliveries.

use std::pin::pin;

use hookline_domain::delivery::Wake;
use hookline_tests::*;
use serde_json::json;

use super::with_trigger;
use crate::seconds;

/// Fans out `count` events to a trigger that takes one in 100 s. Their messages are given to the
/// caller, and not to the queue.
async fn unsent(count: usize) -> (Hookline, Receiver, Subscribed, Vec<Wake>) {
    let (hookline, receiver) = (Setup::default().serve().await, Receiver::answering(200).await);
    let trigger = hookline.subscribe(&receiver.url, json!({"rate_limit": 0.01})).await;
    let queued = hookline.taps.divert_messages();
    hookline.publish_many("payment.confirmed", count).await;
    hookline_fanout::handle(&hookline.local.service, hookline.local.stream.peek()).await;
    (hookline, receiver, trigger, queued.try_iter().flatten().collect())
}

#[tokio::test]
async fn what_is_over_the_rate_waits_without_an_attempt_and_goes_when_the_limit_is_lifted() {
    let (hookline, receiver, trigger) = with_trigger(200, json!({"rate_limit": 0.01})).await;
    hookline.publish_many("payment.confirmed", 20).await;
    hookline.settle().await;
    let waiting = trigger.deliveries("status=pending").await.expect_fields(json!({"total": 19}));
    assert!(waiting.entries().iter().all(|delivery| delivery["attempt"] == 0
        && moment(&delivery["next_attempt_at"]) > hookline.local.service.now()));
    hookline.pass(seconds(102)).await;
    assert_eq!(receiver.count(), 2);
    trigger.edit(json!({"rate_limit": null})).await;
    hookline.pass(seconds(3600)).await;
    assert_eq!((receiver.count(), receiver.event_ids().len()), (20, 20));
    trigger.edit(json!({"rate_limit": 5})).await.expect_fields(json!({"rate_limit": 5}));
}

#[tokio::test]
async fn a_message_that_arrives_three_times_at_once_takes_one_slot() {
    let (hookline, receiver, trigger, wakes) = unsent(6).await;
    for wake in wakes {
        let answers = hookline.local.service.sender().send(&vec![wake; 3]).await;
        assert!(answers.iter().all(Result::is_ok));
    }
    let waiting = trigger.deliveries("status=pending").await;
    let mut slots =
        Vec::from_iter(waiting.entries().iter().map(|one| moment(&one["next_attempt_at"])));
    slots.sort();
    let gaps = Vec::from_iter(slots.windows(2).map(|pair| pair[1].since(pair[0])));
    assert_eq!((receiver.count(), gaps), (1, vec![seconds(100); 4]));
}

#[tokio::test]
async fn a_delivery_that_is_changed_while_it_takes_its_slot_does_not_wait_for_the_lease() {
    let (hookline, receiver, trigger, wakes) = unsent(2).await;
    let sender = hookline.local.service.sender();
    sender.send(&wakes[..1]).await;

    // The sender is not polled from when it asks for a slot until the delivery has changed.
    let (asks, mut asked) = tokio::sync::mpsc::unbounded_channel();
    hookline.taps.set(move |call| {
        call.is("UpdateItem", "pace#").then(|| asks.send(()));
        None
    });
    let mut sending = pin!(sender.send(&wakes[1..]));
    tokio::select! {
        _ = asked.recv() => {}
        _ = &mut sending => panic!("it asked for no slot"),
    }
    trigger.edit(json!({"rate_limit": null})).await;
    trigger.redeliver(&json!(wakes[1].delivery.to_string())).await;
    assert!(sending.await[0].is_ok());

    assert!(sender.send(&wakes[1..]).await[0].is_ok());
    assert_eq!(receiver.count(), 2);
}

#[tokio::test]
async fn a_new_limit_reaches_the_deliveries_that_the_index_did_not_show_yet() {
    for limit in [json!(null), json!(50)] {
        let (hookline, receiver, trigger) = with_trigger(200, json!({"rate_limit": 0.01})).await;
        hookline.publish_many("payment.confirmed", 4).await;
        hookline.settle().await;
        hookline.taps.inject(Effect::Lose, usize::MAX, "Query", "IndexName");
        trigger.edit(json!({"rate_limit": limit})).await;
        hookline.taps.clear();
        hookline.settle().await;
        assert_eq!(receiver.count(), 1);
        hookline.pass(seconds(60)).await;
        hookline.sweep().await;
        assert_eq!(receiver.count(), 4);
    }
}

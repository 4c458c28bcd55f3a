//! Events with an ordering key, when fan-out sees them again or sees only a part.

use hookline_domain::value::Moment;
use hookline_tests::*;
use serde_json::{Value, json};

use super::{PAID, item_of, make_unreadable};
use crate::seconds;

async fn publish(hookline: &Hookline, data: u32) -> String {
    let event = json!({"type": PAID, "data": data, "ordering_key": "k"});
    text(&hookline.post("/v1/events", event).await.expect(202)["id"])
}

fn arrived(receiver: &Receiver) -> Value {
    receiver.received().iter().map(|request| request.json()["data"].clone()).collect()
}

async fn repair(hookline: &Hookline) -> usize {
    let repaired = hookline.local.service.repairs().run(Moment::EPOCH).await.unwrap();
    hookline.settle().await;
    repaired.created
}

/// Release 3bf86ea stored no decision about what an event matched.
fn forget_matches(hookline: &Hookline) {
    hookline.change_items(item_of("matched", ""), |item| item["purge_at"] = json!({"N": "1"}));
}

#[tokio::test]
async fn an_event_is_delivered_though_it_is_not_yet_listed_under_its_key() {
    let (hookline, receiver) = (Setup::default().serve().await, Receiver::answering(200).await);
    let trigger = hookline.subscribe(&receiver.url, json!({"ordered": true})).await;
    publish(&hookline, 1).await;
    hookline.taps.inject(Effect::Lose, usize::MAX, "Query", "arrival#");
    hookline_fanout::handle(&hookline.local.service, hookline.local.stream.peek()).await;
    trigger.deliveries("").await.expect_fields(json!({"total": 1}));

    hookline.taps.clear();
    publish(&hookline, 2).await;
    hookline.local.work().await;
    hookline.pass(seconds(60)).await;
    assert_eq!(arrived(&receiver), json!([1, 2]));
}

#[tokio::test]
async fn later_events_of_a_key_wait_for_one_that_cannot_be_read() {
    let (hookline, receiver) = (Setup::default().serve().await, Receiver::answering(200).await);
    hookline.subscribe(&receiver.url, json!({"ordered": true})).await;
    let ids =
        [publish(&hookline, 1).await, publish(&hookline, 2).await, publish(&hookline, 3).await];
    let damaged = make_unreadable(&hookline, item_of("arrival", &ids[1]));
    hookline.local.work().await;
    hookline.pass(seconds(60)).await;
    assert_eq!(arrived(&receiver), json!([1]));

    hookline.put_items(damaged.into_iter());
    hookline.pass(seconds(1000)).await;
    hookline.sweep().await;
    receiver.request(3).await;
    assert_eq!(arrived(&receiver), json!([1, 2, 3]));
}

#[tokio::test]
async fn repair_changes_nothing_about_deliveries_that_have_ended() {
    let (hookline, receiver) = (Hookline::start().await, Receiver::answering(200).await);
    hookline.subscribe(&receiver.url, json!({"ordered": true})).await;
    for data in 1..=3 {
        publish(&hookline, data).await;
    }
    hookline.settle().await;
    let deliveries_and_positions = || {
        Vec::from_iter(
            hookline.items().into_iter().filter(|item| ["dlv", "line"].contains(&&*kind_of(item))),
        )
    };
    let before = deliveries_and_positions();
    assert_eq!((before.len(), repair(&hookline).await), (3, 0));
    assert_eq!(deliveries_and_positions(), before);

    for wait in [0, 120] {
        forget_matches(&hookline);
        hookline.clock.advance(seconds(wait));
        assert_eq!((repair(&hookline).await, receiver.count()), (0, 3));
        assert_eq!(deliveries_and_positions(), before);
    }
}

#[tokio::test]
async fn an_event_that_an_edit_in_flight_missed_is_never_sent_after_later_ones() {
    let (hookline, receiver) = (Hookline::start().await, Receiver::answering(200).await);
    let first = publish(&hookline, 1).await;
    hookline.settle().await;
    // As if its request had begun before the event, and been stored only after the fan-out.
    hookline.subscribe(&receiver.url, json!({"ordered": true})).await;
    let since = first.parse::<hookline_domain::value::EventId>().unwrap().accepted_at().millis();
    hookline.change_items(item_of("sub", ""), |item| item["since"]["N"] = json!(since.to_string()));
    publish(&hookline, 2).await;
    hookline.settle().await;
    assert_eq!(repair(&hookline).await, 0);

    forget_matches(&hookline);
    hookline.clock.advance(seconds(120));
    assert_eq!((repair(&hookline).await, arrived(&receiver)), (0, json!([2])));
}

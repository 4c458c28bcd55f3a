use hookline_domain::value::days;
use hookline_tests::*;
use serde_json::{Value, json};

use crate::seconds;

fn column(entries: &[Value], name: &str) -> Vec<String> {
    entries.iter().map(|entry| text(&entry[name])).collect()
}

#[tokio::test]
async fn deliveries_and_events_are_listed_newest_first_and_filtered_by_status_type_and_time() {
    let start = moment(&json!("2126-04-20T12:00:00Z"));
    let (hookline, receiver) =
        (Setup { start, ..Setup::default() }.start().await, Receiver::answering(200).await);
    let trigger = hookline.subscribe(&receiver.url, json!({"event": "*"})).await;
    let mut by_day = Vec::new();
    for (name, answer, edit) in [
        ("a.succeeded", 200, json!({})),
        ("a.dead_lettered", 500, json!({"retry_schedule": []})),
        ("a.failed", 500, json!({"retry_schedule": [1_000_000]})),
        ("a.pending", 200, json!({"status": "paused"})),
    ] {
        receiver.now_answer(Answer::Status(answer));
        trigger.edit(edit).await;
        by_day
            .push((name, Vec::from_iter(hookline.publish_many(name, 23).await.into_iter().rev())));
        hookline.pass(days(1)).await;
    }
    let of_days = |range: std::ops::Range<usize>| {
        Vec::from_iter(by_day[range].iter().rev().flat_map(|(_, ids)| ids.clone()))
    };
    let deliveries = async |query: &str| {
        column(
            &hookline.all(&format!("{}/deliveries?limit=10&{query}", trigger.path)).await,
            "event_id",
        )
    };
    let events = async |query: &str| {
        column(&hookline.all(&format!("/v1/events?limit=10&{query}")).await, "id")
    };

    for (name, ids) in &by_day {
        let status = format!("status={}", &name[2..]);
        assert_eq!(
            (&deliveries(&status).await, &events(&format!("type={name}")).await),
            (ids, ids)
        );
        trigger.deliveries(&format!("{status}&limit=1")).await.expect_fields(json!({"total": 23}));
    }
    for (query, range) in [
        ("from=&to=", 0..4),
        ("from=2126-04-21&to=2126-04-22", 1..3),
        ("to=2126-04-21T11:59:59.999", 0..1),
        ("from=2126-04-23T14:00:00+03:00", 3..4),
        ("from=2126-04-22T09:30:00-03:00", 3..4),
        ("from=2126-04&to=9999-12-31", 0..4),
        ("to=2126-04-20T24:00:00Z", 0..1),
        ("to=1999-01-01", 0..0),
    ] {
        assert_eq!(
            (deliveries(query).await, events(query).await),
            (of_days(range.clone()), of_days(range)),
            "{query}"
        );
    }
    assert_eq!(
        trigger.deliveries("").await.expect_fields(json!({"total": 92})).entries().len(),
        50
    );
    assert_eq!(trigger.dlq().await.column("event_id"), by_day[1].1);
    trigger.deliveries("status=failed&limit=23").await.expect_fields(json!({"next_cursor": null}));
}

#[tokio::test]
async fn the_total_is_exact_up_to_a_thousand_and_capped_beyond() {
    let hookline = Setup::default().serve().await;
    let rare = hookline.publish("a.rare").await;
    hookline.publish_many("a.common", 1000).await;
    assert_eq!(
        hookline
            .get("/v1/events?type=a.common")
            .await
            .expect_fields(json!({"total": 1000}))
            .json
            .get("total_is_capped"),
        None
    );
    hookline.get("/v1/events").await.expect_fields(json!({"total": 1000, "total_is_capped": true}));
    assert_eq!(
        hookline
            .get("/v1/events?type=a.rare")
            .await
            .expect_fields(json!({"total": 1}))
            .column("id"),
        [rare]
    );
}

#[tokio::test]
async fn a_page_of_dead_letters_ends_before_it_would_outgrow_a_lambda_reply() {
    let (hookline, receiver) = (Hookline::start().await, Receiver::answering(500).await);
    let trigger = hookline.subscribe(&receiver.url, json!({"retry_schedule": []})).await;
    for _ in 0..8 {
        hookline
            .post("/v1/events", json!({"type": "payment.confirmed", "data": "\"".repeat(131_000)}))
            .await
            .expect(202);
    }
    hookline.settle().await;
    let page = trigger.dlq().await.expect_fields(json!({"total": 8}));
    assert!(page.entries().len() < 8 && json!(page.text).to_string().len() < 6_000_000);
    assert_eq!(hookline.all(&format!("{}/dlq?limit=50", trigger.path)).await.len(), 8);
}

#[tokio::test]
async fn replay_sends_an_event_to_the_triggers_that_match_now_under_the_same_ids() {
    let hookline = Hookline::start().await;
    let (stays, leaves, joins) = (
        Receiver::answering(200).await,
        Receiver::answering(200).await,
        Receiver::answering(500).await,
    );
    let (staying, leaving) = (
        hookline.subscribe(&stays.url, json!({})).await,
        hookline.subscribe(&leaves.url, json!({})).await,
    );
    let path = format!("/v1/events/{}", hookline.publish("payment.confirmed").await);
    hookline.pass(days(29)).await;
    leaving.edit(json!({"event": "invoice.paid"})).await;
    let joining = hookline.subscribe(&joins.url, json!({"event": "payment.*"})).await;

    let replay = async |fields| hookline.post(&format!("{path}/replay"), fields).await;
    replay(json!({})).await.expect(202).expect_fields(json!({"enqueued": 2}));
    hookline.pass(seconds(15)).await;
    assert_eq!([stays.count(), leaves.count(), joins.count()], [2, 1, 2]);
    let (first, again) = (stays.request(1).await, stays.request(2).await);
    assert_eq!(
        (first.header("webhook-id"), &first.body),
        (again.header("webhook-id"), &again.body)
    );

    let event = hookline
        .get(&path)
        .await
        .expect_fields(json!({"type": "payment.confirmed", "data": {"amount": 15000}}));
    let mut expected = [staying.id.clone(), leaving.id.clone(), joining.id];
    expected.sort();
    assert_eq!(column(event["deliveries"].as_array().unwrap(), "trigger_id"), expected);

    replay(json!({"trigger_id": staying.id}))
        .await
        .expect(202)
        .expect_fields(json!({"delivery_ids": [first.header("webhook-id")]}));
    replay(json!({"trigger_id": leaving.id})).await.expect_invalid("trigger_id: ");
    replay(json!({"trigger_id": "trg_0000000000000000"})).await.expect(404);
    hookline.settle().await;
    assert_eq!([stays.count(), leaves.count(), joins.count()], [3, 1, 2]);
}

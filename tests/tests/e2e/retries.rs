use hookline_platform::{metrics::Metric, queue::Queue};
use hookline_tests::*;
use serde_json::json;

use crate::seconds;

/// Lets a trigger's only delivery fail until it is dead-lettered. It gives each wait in seconds,
/// and whether the scheduler kept it rather than the queue.
pub async fn walk_ladder(hookline: &Hookline, trigger: &Subscribed) -> Vec<(u64, bool)> {
    let mut waits = Vec::new();
    loop {
        let delivery = hookline
            .only_delivery(trigger)
            .await
            .expect_fields(json!({"attempt": waits.len() + 1}));
        if delivery["status"] == "dead_lettered" {
            assert_eq!(
                (hookline.metric(Metric::OverdueWoken), hookline.metric(Metric::Faults)),
                (0, 0)
            );
            return waits;
        }
        let [(_, wake)] = &hookline.local.queue.waiting()[..] else {
            panic!("one message should wait")
        };
        let stored = hookline
            .local
            .service
            .table
            .delivery(&wake.tenant, &wake.delivery)
            .await
            .unwrap()
            .unwrap();
        waits.push((
            stored.due_at.unwrap().since(stored.last.as_ref().unwrap().at).as_secs(),
            wake.scheduled,
        ));

        hookline.clock.advance_to(stored.due_at.unwrap() - seconds(3));
        hookline
            .only_delivery(trigger)
            .await
            .expect_fields(json!({"status": "failed", "attempt": waits.len()}));
        hookline.pass_to_retry(&delivery).await;
    }
}

#[tokio::test]
async fn twelve_attempts_follow_the_schedule_and_end_in_both_dead_letter_queues() {
    let (hookline, receiver) =
        (Hookline::start().await, Receiver::start(Answer::with(504, "", "Upstream timeout")).await);
    let trigger = hookline.subscribe(&receiver.url, json!({})).await;
    hookline.publish("payment.confirmed").await;

    let waits = walk_ladder(&hookline, &trigger).await;
    let schedule = [10, 30, 120, 600, 1800, 3600, 7200, 14_400, 21_600, 28_800, 36_000];
    assert_eq!(waits.len(), schedule.len());
    for ((wait, is_scheduled), planned) in waits.iter().zip(schedule) {
        assert!(
            (planned..=planned + planned / 10).contains(wait) && *is_scheduled == (planned > 900),
            "{waits:?}"
        );
    }
    assert!(
        waits.iter().zip(schedule).any(|((wait, _), planned)| *wait > planned),
        "no wait has jitter"
    );

    let (first, last) = (receiver.request(1).await, receiver.request(12).await);
    assert_eq!(
        (&first.body, first.header("X-CodeSpar-Signature")),
        (&last.body, last.header("X-CodeSpar-Signature"))
    );
    assert_ne!(first.header("X-CodeSpar-Timestamp"), last.header("X-CodeSpar-Timestamp"));
    let ended = json!({"attempt": 12, "http_status": 504, "last_error": "HTTP 504", "next_attempt_at": null});
    let delivery = hookline.only_delivery(&trigger).await.expect_fields(ended);
    let numbers = delivery["attempts"]
        .as_array()
        .unwrap()
        .iter()
        .map(|attempt| attempt["attempt"].as_u64().unwrap());
    assert!(numbers.eq(1..=12));

    let dlq = trigger.dlq().await.expect_fields(json!({"total": 1}));
    let entry = &dlq.entries()[0];
    assert_eq!(
        (&entry["request"]["body"], &entry["response"]["body"]),
        (&json!(last.body), &json!("Upstream timeout"))
    );
    let letters = hookline.local.queue.take_dead_letters();
    assert_eq!(
        Vec::from_iter(letters.iter().map(|letter| letter.delivery.to_string())),
        [text(&delivery["id"])]
    );
    trigger.read().await.expect_fields(json!({"total_runs": 1, "status": "active"}));
    hookline.pass(seconds(7 * 86_400)).await;
    assert_eq!(receiver.count(), 12);
}

#[tokio::test]
async fn a_retry_schedule_is_kept_exactly_and_an_empty_one_means_one_attempt() {
    for (schedule, expected) in
        [(json!([7, 900, 902]), vec![(7, false), (900, false), (902, true)]), (json!([]), vec![])]
    {
        let (hookline, receiver) = (Hookline::start().await, Receiver::answering(500).await);
        let trigger = hookline.subscribe(&receiver.url, json!({"retry_schedule": schedule})).await;
        hookline.publish("payment.confirmed").await;
        assert_eq!(walk_ladder(&hookline, &trigger).await, expected);
    }
}

#[tokio::test]
async fn retry_after_lengthens_a_wait_within_bounds_and_only_on_429_or_503() {
    for (status, header, expected) in [
        (429, "600", 600),
        (503, "99999999999999999999", 43_200),
        (503, "Fri, 31 Dec 9000 23:59:59 GMT", 43_200),
        (503, "Thu, 01 Jan 1970 00:00:01 GMT", 60),
        (429, "5", 60),
        (429, "-1", 60),
        (429, "soon ☃", 60),
        (500, "600", 60),
    ] {
        let hookline = Hookline::start().await;
        let receiver =
            Receiver::start(Answer::with(status, &format!("Retry-After: {header}\r\n"), "")).await;
        let trigger = hookline.subscribe(&receiver.url, json!({"retry_schedule": [60]})).await;
        hookline.publish("payment.confirmed").await;
        assert_eq!(walk_ladder(&hookline, &trigger).await[0].0, expected, "{status} with {header}");
    }
}

#[tokio::test]
async fn one_event_for_two_failing_triggers_has_two_retry_schedules() {
    let (hookline, quick, slow) =
        (Hookline::start().await, Receiver::answering(500).await, Receiver::answering(500).await);
    let first = hookline.subscribe(&quick.url, json!({"retry_schedule": [10]})).await;
    let second = hookline.subscribe(&slow.url, json!({"retry_schedule": [100, 100]})).await;
    hookline.publish("payment.confirmed").await;
    hookline.pass(seconds(12)).await;
    hookline
        .only_delivery(&first)
        .await
        .expect_fields(json!({"status": "dead_lettered", "attempt": 2}));
    hookline.only_delivery(&second).await.expect_fields(json!({"status": "failed", "attempt": 1}));
    slow.now_answer(Answer::Status(204));
    hookline.pass(seconds(100)).await;
    hookline
        .only_delivery(&second)
        .await
        .expect_fields(json!({"status": "succeeded", "attempt": 2, "last_error": null}));
}

#[tokio::test]
async fn each_redelivery_is_one_attempt_with_the_same_id_and_signature() {
    let (hookline, receiver) = (Hookline::start().await, Receiver::answering(500).await);
    let trigger = hookline.subscribe(&receiver.url, json!({"retry_schedule": []})).await;
    hookline.publish("payment.confirmed").await;
    let id = hookline.only_delivery(&trigger).await["id"].clone();

    let asked = trigger
        .redeliver(&id)
        .await
        .expect_fields(json!({"delivery_id": id, "original_delivery_id": id, "status": "queued"}));
    assert!(asked["redelivered_at"].is_string());
    trigger.redeliver(&id).await;
    hookline
        .only_delivery(&trigger)
        .await
        .expect_fields(json!({"status": "dead_lettered", "attempt": 3}));

    receiver.now_answer(Answer::Status(200));
    trigger.redeliver(&id).await;
    hookline
        .only_delivery(&trigger)
        .await
        .expect_fields(json!({"status": "succeeded", "attempt": 4}));
    trigger.dlq().await.expect_fields(json!({"total": 0}));

    receiver.now_answer(Answer::Status(500));
    trigger.redeliver(&id).await;
    hookline.pass(seconds(86_400)).await;
    let delivery = hookline
        .only_delivery(&trigger)
        .await
        .expect_fields(json!({"status": "succeeded", "attempt": 5}));
    let statuses = delivery["attempts"]
        .as_array()
        .unwrap()
        .iter()
        .map(|attempt| attempt["http_status"].as_u64().unwrap());
    assert!(statuses.eq([500, 500, 500, 200, 500]));
    for request in receiver.received() {
        assert!(
            request.has_codespar_signature(&trigger.secret)
                && request.header("X-CodeSpar-Delivery-Id") == id.as_str()
        );
    }
}

#[tokio::test]
async fn a_redelivery_asked_for_during_an_attempt_follows_it() {
    let (hookline, receiver) = (Hookline::start().await, Receiver::start(Answer::Wait).await);
    let trigger = hookline.subscribe(&receiver.url, json!({})).await;
    hookline.publish("payment.confirmed").await;
    trigger.redeliver(&json!(receiver.request(1).await.header("webhook-id"))).await;
    until("the second message to be put off", || !hookline.local.queue.waiting().is_empty()).await;
    assert_eq!(receiver.count(), 1);
    receiver.now_answer(Answer::Status(200));
    hookline
        .only_delivery(&trigger)
        .await
        .expect_fields(json!({"status": "succeeded", "attempt": 2}));
}

#[tokio::test]
async fn a_redriven_dead_letter_buys_one_attempt_however_often_it_arrives() {
    let (hookline, receiver) = (Hookline::start().await, Receiver::answering(500).await);
    let trigger = hookline.subscribe(&receiver.url, json!({"retry_schedule": []})).await;
    hookline.publish("payment.confirmed").await;
    let queue = &hookline.local.queue;
    for (answer, status, attempt) in [(500, "dead_lettered", 2), (200, "succeeded", 3)] {
        hookline.settle().await;
        receiver.now_answer(Answer::Status(answer));
        let letters = queue.take_dead_letters();
        queue.send(&[letters.clone(), letters].concat(), 0).await.unwrap();
        hookline.pass(seconds(60)).await;
        hookline
            .only_delivery(&trigger)
            .await
            .expect_fields(json!({"status": status, "attempt": attempt}));
    }
    assert_eq!(queue.take_dead_letters(), []);
}

#[tokio::test]
async fn retry_pending_covers_what_the_key_reaches_and_nothing_else() {
    let (hookline, receiver) = (Hookline::start().await, Receiver::answering(500).await);
    let (project, in_project) = hookline.in_new_project().await;
    let (slow, mut triggers) = (json!({"retry_schedule": [9000, 9000, 9000]}), Vec::new());
    let paused = hookline.subscribe(&format!("{}/paused", receiver.url), slow.clone()).await;
    for api in [hookline.api.clone(), in_project, hookline.sandbox()] {
        triggers.push(api.subscribe(&receiver.url, slow.clone()).await);
        api.publish_many("payment.confirmed", 2).await;
    }
    hookline.settle().await;
    triggers.push(paused);
    triggers[3].edit(json!({"status": "paused"})).await;
    let attempts = async || {
        hookline.settle().await;
        let lists =
            futures::future::join_all(triggers.iter().map(|trigger| trigger.deliveries(""))).await;
        Vec::from_iter(lists.iter().map(|list| {
            list.entries().iter().map(|one| one["attempt"].as_u64().unwrap()).sum::<u64>()
        }))
    };

    let bound = hookline
        .with_new_key(json!({"name": "n", "scopes": ["triggers:write"], "project_id": project}))
        .await;
    let drain =
        async |api: &Api| api.send("POST", "/v1/triggers/retry-pending", "").await.expect(200).json;
    assert_eq!(drain(&bound).await, json!({"enqueued": 2, "triggers_affected": 1}));
    assert_eq!(attempts().await, [2, 4, 2, 2]);
    assert_eq!(drain(&hookline).await, json!({"enqueued": 4, "triggers_affected": 2}));
    assert_eq!(attempts().await, [4, 6, 2, 2]);
}

#[tokio::test]
async fn after_deletion_retries_go_on_signed_and_can_be_read_and_redelivered() {
    let (hookline, receiver) = (Hookline::start().await, Receiver::answering(500).await);
    let trigger = hookline.subscribe(&receiver.url, json!({"retry_schedule": [10, 3600]})).await;
    hookline.publish("payment.confirmed").await;
    hookline.settle().await;
    hookline.delete(&trigger.path).await.expect(204);
    hookline.publish("payment.confirmed").await;

    assert_eq!(walk_ladder(&hookline, &trigger).await.len(), 2);
    receiver.now_answer(Answer::Status(200));
    trigger.redeliver(&trigger.dlq().await.entries()[0]["id"]).await;
    hookline
        .only_delivery(&trigger)
        .await
        .expect_fields(json!({"status": "succeeded", "attempt": 4}));
    assert!(
        receiver.received().iter().all(|request| request.has_codespar_signature(&trigger.secret))
    );
}

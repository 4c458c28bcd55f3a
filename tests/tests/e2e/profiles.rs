use hookline_tests::*;
use serde_json::json;

use crate::{retries::walk_ladder, seconds};

/// The timestamp of a `t=…,v1=…` header, if its signature is right.
pub fn verified_time(request: &Received, header: &str, secret: &str) -> Option<u64> {
    let (time, signature) = request.header(header)?.strip_prefix("t=")?.split_once(",v1=")?;
    (signature == request.hmac(secret, &format!("{time}."))).then(|| time.parse().unwrap())
}

async fn failing(profile: &str) -> (Hookline, Receiver, Subscribed) {
    let (hookline, receiver) = (Hookline::start().await, Receiver::answering(500).await);
    let trigger = hookline.subscribe(&receiver.url, json!({"profile": profile})).await;
    hookline.publish("payment.confirmed").await;
    (hookline, receiver, trigger)
}

async fn waits(hookline: &Hookline, trigger: &Subscribed) -> Vec<u64> {
    walk_ladder(hookline, trigger).await.into_iter().map(|(wait, _)| wait).collect()
}

#[tokio::test]
async fn coditect_retries_five_times_and_timestamps_each_attempt_anew() {
    let (hookline, receiver, trigger) = failing("coditect").await;
    assert_eq!(waits(&hookline, &trigger).await, [60, 300, 1800, 7200, 86_400]);
    let attempts = hookline.only_delivery(&trigger).await["attempts"].clone();
    for (request, attempt) in receiver.received().iter().zip(attempts.as_array().unwrap()) {
        assert_eq!(
            verified_time(request, "X-Coditect-Signature", &trigger.secret),
            Some(moment(&attempt["at"]).seconds())
        );
        assert_eq!(request.body, receiver.request(1).await.body);
    }
}

#[tokio::test]
async fn spalce_doubles_from_thirty_seconds_to_six_hours_for_three_days() {
    let (hookline, receiver, trigger) = failing("spalce").await;
    let waits = waits(&hookline, &trigger).await;
    for (n, wait) in waits.iter().enumerate() {
        let rung = 30 << n;
        assert!((rung.min(21_600)..=(rung + rung / 10).min(21_600)).contains(wait), "{waits:?}");
    }
    assert!((66 * 3600..=72 * 3600).contains(&waits.iter().sum::<u64>()), "{waits:?}");
    let times = Vec::from_iter(
        receiver
            .received()
            .iter()
            .map(|one| verified_time(one, "Spalce-Signature", &trigger.secret).unwrap()),
    );
    assert!(times.is_sorted_by(|earlier, later| earlier < later));
}

#[tokio::test]
async fn standard_sends_only_standard_headers_and_keeps_its_own_retry_schedule() {
    let (hookline, receiver, trigger) = failing("standard").await;
    let request = receiver.request(1).await;
    assert!(request.has_standard_signature(&trigger.secret));
    assert!(
        !Received { body: request.body.replace("15000", "15001"), ..request.clone() }
            .has_standard_signature(&trigger.secret)
    );
    assert!(request.headers.iter().all(|(name, _)| !name.starts_with("X-")));
    let event = hookline.get("/v1/events").await.entries()[0].clone();
    let envelope = json!({"id": event["id"], "type": event["type"], "timestamp": event["created_at"], "data": {"amount": 15000}});
    assert_eq!(request.json(), envelope);
    assert_eq!(
        waits(&hookline, &trigger).await,
        [5, 300, 1800, 7200, 18_000, 36_000, 50_400, 72_000, 86_400]
    );
}

#[tokio::test]
async fn a_410_stops_a_standard_trigger_and_no_other_and_loses_nothing() {
    let (hookline, receiver) = (Hookline::start().await, Receiver::answering(410).await);
    let standard = hookline.subscribe(&receiver.url, json!({"profile": "standard"})).await;
    let other = hookline.subscribe(&format!("{}/other", receiver.url), json!({})).await;
    hookline.publish("payment.confirmed").await;
    hookline.pass(seconds(60)).await;
    standard.read().await.expect_fields(json!({"status": "error", "status_reason": "gone"}));
    other.read().await.expect_fields(json!({"status": "active"}));
    hookline
        .only_delivery(&standard)
        .await
        .expect_fields(json!({"status": "failed", "attempt": 1}));

    receiver.now_answer(Answer::Status(200));
    standard.edit(json!({"status": "active"})).await;
    hookline.only_delivery(&standard).await.expect_fields(json!({"status": "succeeded"}));
}

#[tokio::test]
async fn a_delivery_keeps_its_profile_until_it_is_redelivered() {
    let (hookline, receiver, trigger) = failing("codespar").await;
    let failed = hookline.only_delivery(&trigger).await;
    trigger.edit(json!({"profile": "standard"})).await;
    hookline.pass_to_retry(&failed).await;
    assert_eq!(receiver.request(2).await.body, receiver.request(1).await.body);

    trigger.redeliver(&failed["id"]).await;
    let redelivered = receiver.request(3).await;
    assert!(
        redelivered.json()["timestamp"].is_string()
            && redelivered.header("X-CodeSpar-Signature").is_none()
    );
    assert_eq!(hookline.only_delivery(&trigger).await["request"]["body"], redelivered.body);
}

#[tokio::test]
async fn the_standard_profile_refuses_a_secret_that_it_could_not_sign_with() {
    let hookline = Hookline::start().await;
    let fields = json!({"name": "n", "event": "*", "webhook_url": crate::UNUSED, "profile": "standard", "secret": "not of the whsec form"});
    hookline.post("/v1/triggers", fields).await.expect_invalid("secret: ");
    let trigger =
        hookline.subscribe(crate::UNUSED, json!({"secret": "not of the whsec form"})).await;
    hookline
        .patch(&trigger.path, json!({"profile": "standard"}))
        .await
        .expect_invalid("rotate the secret first");
}

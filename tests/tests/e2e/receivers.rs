//! Receivers that misbehave. Whatever they do is a result, and never a fault of ours.

use std::time::Duration;

use futures::future::join_all;
use hookline_platform::metrics::Metric;
use hookline_tests::*;
use serde_json::json;
use tokio::net::TcpSocket;

/// The delivery of one event to each URL, after its first attempt.
pub async fn first_attempts<const N: usize>(hookline: &Hookline, urls: [String; N]) -> [Reply; N] {
    let triggers = join_all(urls.iter().map(|url| hookline.subscribe(url, json!({})))).await;
    hookline.publish("payment.confirmed").await;
    let deliveries = join_all(triggers.iter().map(|trigger| hookline.only_delivery(trigger))).await;
    assert_eq!(hookline.metric(Metric::Faults), 0);
    deliveries.try_into().unwrap()
}

#[track_caller]
pub fn expect_failure(delivery: &Reply, words: &str) {
    assert!(
        delivery["status"] == "failed" && text(&delivery["last_error"]).contains(words),
        "{}",
        delivery.text
    );
    assert!(delivery["next_attempt_at"].is_string());
}

async fn outcomes<const N: usize>(answers: [Answer; N]) -> [Reply; N] {
    let receivers = join_all(answers.map(Receiver::start)).await;
    first_attempts(&Hookline::start().await, std::array::from_fn(|n| receivers[n].url.clone()))
        .await
}

#[tokio::test]
async fn any_bytes_in_a_response_are_recorded_and_can_be_read() {
    let gzip = b"\x1f\x8b\x08\0\0\0\0\0\0\x03\xcb\xcf\x06\0\x47\xdd\xdc\x79\x02\0\0\0";
    let [zipped, nul, split, long_success, exact] = outcomes([
        Answer::with(500, "Content-Encoding: gzip\r\n", gzip),
        Answer::with(400, "", "a\0b\x1b[31m"),
        Answer::with(500, "", format!("{}₹ and more", "x".repeat(16_383))),
        Answer::with(200, "", "y".repeat(5000)),
        Answer::with(200, "", "z".repeat(2048)),
    ])
    .await;
    assert_eq!(zipped["response"]["body"], *String::from_utf8_lossy(gzip));
    for (delivery, body, truncated) in [
        (nul, "a\0b\x1b[31m".to_owned(), false),
        (split, "x".repeat(16_383), true),
        (long_success, "y".repeat(2048), true),
        (exact, "z".repeat(2048), false),
    ] {
        assert_eq!(
            (&delivery["response"]["body"], &delivery["response"]["truncated"]),
            (&json!(body), &json!(truncated))
        );
    }
}

#[tokio::test]
async fn a_whole_2xx_head_is_a_success_whatever_follows_and_nothing_less_is() {
    const OK: &str = "HTTP/1.1 200 OK\r\n\r\n";
    let second = Duration::from_secs(1);
    let [flood, dripped_body, cut_body, after_hints, dripped_head, silent, closed, not_http] =
        outcomes([
            Answer::Endless(OK, "flood flood flood flood flood flood flood flood", Duration::ZERO),
            Answer::Endless(OK, ".", second),
            Answer::Bytes(b"HTTP/1.1 200 OK\r\nContent-Length: 100\r\n\r\nshort".into()),
            Answer::Bytes(
                b"HTTP/1.1 103 Early Hints\r\n\r\nHTTP/1.1 204 X\r\nFolded: a\r\n b\r\nNo name: c\r\n\r\n".into(),
            ),
            Answer::Endless("HTTP/1.1 200 OK\r\nX-Slow: ", ".", second),
            Answer::Wait,
            Answer::Bytes(Vec::new()),
            Answer::Bytes(b"SSH-2.0-OpenSSH\r\n".into()),
        ])
        .await;
    for delivery in [flood, dripped_body, cut_body] {
        assert!(
            delivery["status"] == "succeeded" && delivery["response"]["truncated"] == true,
            "{}",
            delivery.text
        );
    }
    after_hints.expect_fields(json!({"status": "succeeded", "http_status": 204}));
    for (delivery, words) in [
        (dripped_head, "timeout"),
        (silent, "timeout"),
        (closed, "no valid HTTP"),
        (not_http, "no valid HTTP"),
    ] {
        expect_failure(&delivery, words);
        delivery.expect_fields(json!({"http_status": null, "response": null}));
    }
}

#[tokio::test]
async fn a_redirect_is_a_failure_and_its_target_gets_nothing() {
    let target = Receiver::answering(200).await;
    let redirect = |status| Answer::with(status, &format!("Location: {}\r\n", target.url), "");
    for delivery in outcomes([redirect(302), redirect(307)]).await {
        expect_failure(&delivery, "redirect");
    }
    assert_eq!(target.count(), 0);
}

#[tokio::test]
async fn a_refused_connection_and_a_name_that_does_not_resolve_are_named() {
    let not_listening = TcpSocket::new_v4().unwrap();
    not_listening.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    // A label this long fails in the resolver itself, so no query leaves the machine.
    let urls = [
        format!("http://{}/", not_listening.local_addr().unwrap()),
        format!("https://{}.invalid/", "a".repeat(70)),
    ];
    let [refused, unresolved] = first_attempts(&Hookline::start().await, urls).await;
    expect_failure(&refused, "connection refused");
    expect_failure(&unresolved, "DNS");
}

#[tokio::test]
async fn no_attempt_is_lost_to_a_connection_that_the_receiver_offered_to_keep_and_closed() {
    let hookline = Hookline::start().await;
    let receiver = Receiver::start(Answer::with(
        200,
        "Connection: keep-alive\r\nKeep-Alive: timeout=600\r\n",
        "",
    ))
    .await;
    let trigger = hookline.subscribe(&receiver.url, json!({})).await;
    for _ in 0..3 {
        hookline.publish("payment.confirmed").await;
        hookline.settle().await;
    }
    trigger.deliveries("status=succeeded").await.expect_fields(json!({"total": 3}));
    assert!(
        receiver.received().iter().all(|request| request.header("Connection") == Some("close"))
    );
}

#[tokio::test]
async fn a_backlog_of_retries_for_a_slow_receiver_starves_no_new_event() {
    let (hookline, slow, healthy) =
        (Hookline::start().await, Receiver::answering(500).await, Receiver::answering(200).await);
    hookline.subscribe(&slow.url, json!({"retry_schedule": [1000]})).await;
    hookline.subscribe(&healthy.url, json!({"event": "invoice.paid"})).await;
    hookline.publish_many("payment.confirmed", 300).await;
    hookline.settle().await;

    slow.now_answer(Answer::Wait);
    hookline.clock.advance(crate::seconds(1010));
    slow.request(301).await;
    hookline.publish("invoice.paid").await;
    healthy.request(1).await;
    assert!(slow.count() < 600, "the new event waited for the whole backlog");

    slow.now_answer(Answer::Status(200));
    hookline.settle().await;
    assert_eq!(slow.count(), 600);
}

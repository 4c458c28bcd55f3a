//! Requests that hold more than one invocation can take in.

use hookline_tests::*;
use serde_json::{Value, json};

use super::{reading_from, trusted, trusting};

async fn expect_too_large(connection: &Connected, body: impl ToString, words: &str) -> Value {
    connection.post(&trusted(body)).await.expect_error(413, "payload_too_large", words);
    let logged = connection.last_request().await;
    assert!(logged["outcome"] == "too_large" && logged["http_status"] == 413, "{logged}");
    logged
}

#[tokio::test]
async fn a_list_past_the_limit_is_refused_whole_so_that_its_sender_keeps_it() {
    let hookline = Setup::default().serve().await;
    let entries = json!(vec![json!({}); 10_001]);
    let refunded = json!({"event": "PAYMENT_REFUNDED", "payment": {"id": "1", "refunds": entries}});
    let hashes = format!("notification_type=update&hash_codes={}", "a,".repeat(10_001));
    for (server_id, body) in [
        ("generic", json!(vec![json!({}); 200_000]).to_string()),
        ("generic", "a[b][c][d]=1&".repeat(2501)),
        ("sendgrid", entries.to_string()),
        ("truora", json!({"events": entries}).to_string()),
        ("asaas", refunded.to_string()),
        ("zapi", json!({"type": "MessageStatusCallback", "ids": vec!["m"; 10_001]}).to_string()),
        ("ebanx", hashes),
    ] {
        let connection = trusting(&hookline, server_id, json!({})).await;
        expect_too_large(&connection, body, "over 10000 entries").await;
    }
    assert!(hookline.get("/v1/events").await.expect(200).entries().is_empty());
}

#[tokio::test]
async fn a_list_at_the_limit_is_read_and_one_that_is_only_carried_has_no_limit() {
    let hookline = Setup::default().serve().await;
    let connection = trusting(&hookline, "generic", json!({})).await;
    // These are from a sandbox, so that a live connection reads them all and stores none.
    let entries = json!(vec![json!({"livemode": false}); 10_000]);
    connection.post(&trusted(entries)).await.expect(200);
    assert_eq!(connection.last_request().await["outcome"], "ignored");
    let carried = json!({"type": "report", "rows": vec![0; 200_000]});
    assert_eq!(connection.events_of(&trusted(carried)).await.len(), 1);
}

#[tokio::test]
async fn a_body_may_not_grow_many_times_over_as_it_is_read() {
    let hookline = Setup::default().serve().await;
    let connection = trusting(&hookline, "zapi", json!({})).await;
    let body = json!({"type": "x", "error": "e".repeat(1_000_000), "ids": vec!["m"; 10_000]});
    expect_too_large(&connection, body, "over 24 MiB").await;
    let form = format!("type={}", "\u{1}".repeat(2_000_000));
    expect_too_large(&connection, form, "over 8 MiB as JSON").await;
}

#[tokio::test]
async fn read_backs_stop_at_the_limit_and_what_was_read_is_stored() {
    let payment = json!({"payment": {"status": "PE", "note": "n".repeat(1_000_000)}});
    let provider = Receiver::start(Answer::with(200, "", payment.to_string())).await;
    let hookline = Setup::default().serve().await;
    let connection = reading_from(&hookline, "ebanx", &provider.url).await;
    let hashes = Vec::from_iter((0..100).map(|n| n.to_string())).join(",");
    let form = format!("notification_type=update&hash_codes={hashes}");
    let logged = expect_too_large(&connection, form, "over 24 MiB").await;
    assert!(logged["event_count"] == 1 && provider.count() < 40, "{logged}");
}

use futures::future::join_all;
use hookline_domain::wire::EgressPolicy;
use hookline_platform::metrics::Metric;
use hookline_tests::*;
use serde_json::{Value, json};

use super::{TOKEN, reading_from, told, trusted, trusting};

fn answer(body: Value) -> Answer {
    Answer::with(200, "", body.to_string())
}

fn payment_notice() -> Sent {
    trusted(json!({"id": 1, "type": "payment", "action": "payment.updated", "data": {"id": "77"}}))
}

fn payment(status: &str, detail: &str, refunds: Value) -> Answer {
    answer(json!({
        "id": 77, "status": status, "status_detail": detail, "transaction_amount": 15000, "currency_id": "CLP",
        "external_reference": "order-1042", "refunds": refunds,
    }))
}

#[tokio::test]
async fn mercado_pago_is_asked_each_time_and_each_outcome_is_told_once() {
    let (hookline, provider) =
        (Setup::default().serve().await, Receiver::start(payment("pending", "", json!([]))).await);
    let connection = reading_from(&hookline, "mercadopago", &format!("{}/", provider.url)).await;
    let first = connection.events_of(&payment_notice()).await;
    assert_eq!(
        [&first[0]["type"], &first[0]["data"]["external_reference"]],
        ["mercadopago.payment.updated", "order-1042"]
    );
    let asked = provider.request(1).await;
    assert_eq!((asked.method.as_str(), asked.target.as_str()), ("GET", "/hook/v1/payments/77"));
    assert_eq!(asked.header("Authorization"), Some(format!("Bearer {TOKEN}").as_str()));

    let refunds = [
        json!({"id": 1, "amount": 5000}),
        json!({"id": 2, "amount": 5000}),
        json!({"id": 3, "amount": 5000}),
    ];
    for (state, expected) in [
        (payment("pending", "", json!([])), &[][..]),
        (payment("rejected", "cc_rejected_other_reason", json!([])), &["payment.failed 77 15000"]),
        (
            payment("approved", "partially_refunded", json!(refunds[..1])),
            &["payment.confirmed 77 15000", "payment.refunded 77 5000"],
        ),
        (payment("approved", "accredited", json!([])), &[]),
        (payment("refunded", "refunded", json!(refunds)), &["payment.refunded 77 5000"; 2]),
    ] {
        provider.now_answer(state);
        assert_eq!(told(connection.events_of(&payment_notice()).await), expected);
    }

    let asked = provider.count();
    let revoked = json!({"id": 2, "type": "mp-connect", "action": "application.deauthorized", "data": {"id": "9"}});
    assert_eq!(told(connection.events_of(&trusted(revoked)).await), ["connection.expired 9 null"]);
    connection
        .post(&trusted(json!({"type": "payment", "data": {"id": "../users/me"}})))
        .await
        .expect(200);
    assert_eq!(
        (&connection.last_request().await["outcome"], provider.count()),
        (&json!("unparseable"), asked)
    );
}

#[tokio::test]
async fn a_read_back_that_fails_is_a_503_and_the_providers_retry_makes_the_event() {
    let hookline = Setup::default().serve().await;
    let fail = async |server_id: &str, failure: Answer, words: &str| {
        let provider = Receiver::start(failure).await;
        let connection = reading_from(&hookline, server_id, &provider.url).await;
        let notice = if server_id == "ebanx" {
            trusted("notification_type=update&hash_codes=77")
        } else {
            payment_notice()
        };
        let refused = connection.post(&notice).await.expect_error(503, "unavailable", words);
        let logged = connection.last_request().await;
        assert!(
            logged["outcome"] == "unavailable"
                && logged["reason"] == refused["message"]
                && !refused.text.contains(TOKEN)
        );

        provider.now_answer(answer(
            json!({"id": 77, "status": "approved", "payment": {"hash": "77", "status": "CO"}}),
        ));
        assert_eq!(told(connection.events_of(&notice).await), ["payment.confirmed 77 null"]);
    };
    let failures = [
        (Answer::Wait, "timeout"),
        (Answer::with(429, "Retry-After: 1\r\n", ""), "HTTP 429"),
        (Answer::with(500, "", TOKEN), "HTTP 500"),
        (Answer::Status(404), "HTTP 404"),
        (Answer::Status(401), "check credentials.api_token"),
        (Answer::Bytes(b"HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\n{}".into()), "cut short"),
        (answer(json!({"error": "unknown"})), "in its answer"),
    ];
    let cases = ["mercadopago", "ebanx"]
        .into_iter()
        .flat_map(|server_id| failures.clone().map(|failure| (server_id, failure)));
    join_all(cases.map(|(server_id, (failure, words))| fail(server_id, failure, words))).await;
    assert_eq!(
        (hookline.metric(Metric::NoticesDeferred), hookline.metric(Metric::Faults)),
        (14, 0)
    );
}

#[tokio::test]
async fn a_read_back_needs_a_token_and_passes_the_address_guard() {
    let hookline = Setup { egress: EgressPolicy::strict, ..Setup::default() }.serve().await;
    let api_base = format!("https://localhost:{}", Receiver::answering(200).await.port);
    let tokenless = trusting(&hookline, "mercadopago", json!({"api_base": api_base})).await;
    tokenless.post(&payment_notice()).await.expect_error(
        503,
        "unavailable",
        "no credentials.api_token",
    );
    let guarded = reading_from(&hookline, "mercadopago", &api_base).await;
    guarded.post(&payment_notice()).await.expect_error(503, "unavailable", "blocked address");
}

#[tokio::test]
async fn ebanx_is_asked_about_each_hash_and_what_was_read_is_kept_when_the_rest_fails() {
    let payment = |hash, status, refunds: Value| {
        answer(
            json!({"payment": {"hash": hash, "status": status, "amount_ext": "10.50", "currency_ext": "USD", "refunds": refunds}}),
        )
    };
    let by_hash = |second| {
        Answer::ByRequest(vec![("hash=aa", payment("aa", "CO", json!([]))), ("hash=bb", second)])
    };
    let (hookline, provider) =
        (Setup::default().serve().await, Receiver::start(by_hash(Answer::Status(500))).await);
    let connection = reading_from(&hookline, "ebanx", &provider.url).await;
    let notice = |kind, hashes| {
        trusted(format!(
            "operation=payment_status_change&notification_type={kind}&hash_codes={hashes}"
        ))
    };

    connection.post(&notice("update", "aa%2Cbb")).await.expect(503);
    assert_eq!(hookline.get("/v1/events").await.column("type"), ["payment.confirmed"]);
    assert!(
        provider
            .request(1)
            .await
            .target
            .starts_with(&format!("/hook/ws/query?integration_key={TOKEN}&hash="))
    );
    provider.now_answer(by_hash(payment("bb", "CA", json!([]))));
    assert_eq!(
        told(connection.events_of(&notice("update", "aa%2Cbb")).await),
        ["payment.failed bb 1050"]
    );

    for (statuses, expected) in [
        (["RE", "RE"], "ebanx.refund aa 1050"),
        (["CO", "RE"], "payment.refunded aa 100"),
        (["CO", "CO"], "payment.refunded aa 200"),
    ] {
        let refunds = [1, 2].map(
            |id| json!({"id": id, "status": statuses[id - 1], "amount_ext": format!("{id}.00")}),
        );
        provider.now_answer(payment("aa", "CO", json!(refunds)));
        assert_eq!(told(connection.events_of(&notice("refund", "aa")).await), [expected]);
    }

    provider.now_answer(answer(json!({"payout": {"uid": "cc", "status": "PA", "request_amount": "7", "request_currency": "MXN"}})));
    assert_eq!(
        told(connection.events_of(&trusted("operation=payout_status_change&hash_codes=cc")).await),
        ["payout.settled cc 700"]
    );
    assert_eq!(provider.received().pop().unwrap().body, format!("integration_key={TOKEN}&uid=cc"));
}

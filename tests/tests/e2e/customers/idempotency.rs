//! `Idempotency-Key` on the routes that make something.

use futures::future::join_all;
use hookline_domain::value::days;
use hookline_tests::*;
use serde_json::json;

use super::{PAID, customer};
use crate::{UNUSED, seconds};

#[tokio::test]
async fn racing_repeats_of_each_creation_get_one_reply_whose_secret_the_table_does_not_show() {
    let hookline = Hookline::start().await;
    let api = hookline.with_header("idempotency-key", "k");
    let trigger = hookline.subscribe(&Receiver::answering(200).await.url, json!({})).await;
    let own = |action| format!("{}/{action}", trigger.path);
    for (path, body) in [
        ("/v1/triggers", json!({"name": "n", "event": "invoice.paid", "webhook_url": UNUSED})),
        ("/v1/webhooks", json!({"events": ["invoice.created"], "url": UNUSED})),
        ("/v1/webhook_endpoints", json!({"events": ["invoice.rejected"], "url": UNUSED})),
        ("/v1/projects", json!({"name": "n"})),
        ("/v1/keys", json!({"name": "n", "scopes": ["admin"]})),
        ("/v1/portal-links", json!({})),
        ("/v1/event-types", json!({"name": "a.b"})),
        (
            "/v1/connections",
            json!({"server_id": "asaas", "credentials": {"secret": Connected::SECRET}}),
        ),
        (&own("rotate-secret"), json!({})),
        (&own("test-fire"), json!({})),
        (&own("recover"), json!({"from": "2020-01-01"})),
    ] {
        let replies = join_all((0..3).map(|_| api.post(path, body.clone()))).await;
        let first = &replies[0];
        assert!(first.status < 300, "{path}: {}", first.text);
        assert!(
            replies.iter().all(|one| (one.status, &one.text) == (first.status, &first.text)),
            "{path}"
        );
        let repeats = replies.iter().filter(|one| one.headers.contains_key("idempotent-replayed"));
        assert_eq!(repeats.count(), 2, "{path}");
        let table = json!(hookline.items()).to_string();
        let secrets =
            ["secret", "key", "token"].into_iter().filter_map(|name| first[name].as_str());
        assert!(secrets.into_iter().all(|secret| !table.contains(secret)), "{path}");
    }
}

#[tokio::test]
async fn another_credential_project_body_or_day_is_a_new_request_and_a_refusal_is_not_kept() {
    let hookline = Hookline::start().await;
    let make = async |api: &Api, life: u32| {
        let api = api.with_header("idempotency-key", "k");
        text(&api.post("/v1/portal-links", json!({"expires_in": life})).await.expect(201)["id"])
    };
    let first = make(&hookline, 60).await;
    let other_key = hookline
        .with_new_key(json!({"name": "n", "scopes": ["triggers:read", "triggers:write"]}))
        .await;
    for (api, life) in [(&other_key, 60), (&customer(&hookline, "a").await.1, 60), (&hookline, 61)]
    {
        assert_ne!(make(api, life).await, first);
    }
    hookline.clock.advance(days(1) - seconds(5));
    assert_eq!(make(&hookline, 60).await, first);
    hookline.clock.advance(seconds(10));
    assert_ne!(make(&hookline, 60).await, first);

    let (api, fields) = (
        hookline.with_header("idempotency-key", "k"),
        json!({"name": "n", "event": PAID, "webhook_url": UNUSED}),
    );
    let in_the_way = hookline.subscribe(UNUSED, json!({})).await;
    api.post("/v1/triggers", fields.clone()).await.expect(409);
    hookline.delete(&in_the_way.path).await.expect(204);
    api.post("/v1/triggers", fields).await.expect(201);
}

use hookline_tests::*;
use serde_json::json;

use crate::{UNUSED, profiles::verified_time};

#[tokio::test]
async fn a_webhook_is_wrapped_in_data_and_speaks_coditect_with_a_custom_secret() {
    let (hookline, receiver) = (Hookline::start().await, Receiver::answering(200).await);
    let (events, secret) =
        (json!(["license.seat.acquired", "subscription.*"]), "our own secret, with spaces ");
    let fields = json!({"url": receiver.url, "events": events, "description": "Production", "secret": secret});
    let created = hookline.post("/v1/webhooks", fields.clone()).await.expect(201)["data"].clone();
    let webhook = Subscribed::new(&hookline, &created);
    assert!(
        fields.as_object().unwrap().iter().all(|(name, value)| created[name] == *value),
        "{created}"
    );
    assert!(
        webhook.id.starts_with("wh_")
            && created["status"] == "active"
            && created["created_at"].is_string()
    );

    let event = hookline.publish("subscription.canceled").await;
    let (request, delivery) = (receiver.request(1).await, hookline.only_delivery(&webhook).await);
    let envelope = json!({
        "id": event, "type": "subscription.canceled", "created": delivery["fired_at"],
        "data": {"object": {"amount": 15000}}, "organization_id": hookline.credentials.org_id,
    });
    assert_eq!(request.json(), envelope);
    assert!(verified_time(&request, "X-Coditect-Signature", secret).is_some());
    assert!(request.headers.iter().all(|(name, _)| !name.starts_with("webhook-")));

    let path = format!("/v1/webhooks/{}", webhook.id);
    let edited = hookline
        .patch(&path, json!({"events": ["*"], "description": null, "status": "paused"}))
        .await
        .expect(200);
    assert_eq!(edited.json, hookline.get(&path).await.json);
    assert_eq!(
        (&edited["data"]["description"], edited["data"].get("secret")),
        (&json!(null), None)
    );
    assert_eq!(hookline.get("/v1/webhooks").await.entries(), [edited["data"].clone()]);
    webhook.read().await.expect_fields(json!({"id": created["trigger_id"], "profile": "coditect", "event": "*", "status": "paused"}));
    hookline.delete(&path).await.expect(204);
    hookline.get(&path).await.expect(404);
}

#[tokio::test]
async fn an_endpoint_is_bare_speaks_spalce_and_gets_only_its_own_environments_events() {
    let hookline = Hookline::start().await;
    let mut made = Vec::new();
    for (api, livemode) in [(hookline.api.clone(), true), (hookline.sandbox(), false)] {
        let receiver = Receiver::answering(200).await;
        let fields =
            json!({"url": receiver.url, "events": ["customer.created", "order.completed"]});
        let created = api
            .post("/v1/webhook_endpoints", fields.clone())
            .await
            .expect(201)
            .expect_fields(fields);
        let created = created.expect_fields(
            json!({"object": "webhook_endpoint", "livemode": livemode, "status": "active"}),
        );
        assert!(text(&created["id"]).starts_with("we_") && created["created"].is_string());
        made.push((Subscribed::new(&api, &created.json), receiver, livemode));
    }
    for (endpoint, receiver, livemode) in &made {
        let event = endpoint
            .api
            .post("/v1/events", json!({"type": "order.completed", "data": {"id": "ord_1"}}))
            .await;
        let request = receiver.request(1).await;
        let envelope = json!({
            "id": event["id"], "object": "event", "type": "order.completed", "created": event["created_at"],
            "livemode": livemode, "data": {"object": {"id": "ord_1"}}, "request": {"id": event.headers["x-request-id"].to_str().unwrap()},
        });
        assert_eq!(request.json(), envelope);
        assert!(verified_time(&request, "Spalce-Signature", &endpoint.secret).is_some());
        assert!(request.has_standard_signature(&endpoint.secret));
        assert_eq!(
            endpoint.api.get("/v1/webhook_endpoints").await.column("id"),
            [endpoint.id.as_str()]
        );
        hookline.settle().await;
    }
    assert!(made.iter().all(|(_, receiver, _)| receiver.count() == 1));
    hookline.get("/v1/webhooks").await.expect_fields(json!({"total": 0}));
    hookline.get("/v1/triggers").await.expect_fields(json!({"total": 1}));
}

#[tokio::test]
async fn errors_name_the_fields_as_these_routes_do() {
    let hookline = Hookline::start().await;
    hookline.subscribe(UNUSED, json!({"event": "*"})).await;
    for path in ["/v1/webhooks", "/v1/webhook_endpoints"] {
        for (fields, start) in [
            (json!({"events": ["*"]}), "url: is required"),
            (json!({"url": UNUSED}), "events: is required"),
            (
                json!({"url": UNUSED, "events": ["order.complete"]}),
                "events: order.complete is not a known event",
            ),
            (
                json!({"url": "https://10.0.0.1/", "events": ["*"]}),
                "url: 10.0.0.1 is not a public address",
            ),
            (
                json!({"webhook_url": UNUSED}),
                "\"webhook_url\": is not a known field; did you mean url?",
            ),
        ] {
            let refused = hookline.post(path, fields).await.expect(400);
            assert!(text(&refused["message"]).starts_with(start), "{}", refused.text);
        }
        hookline.post(path, json!({"url": UNUSED, "events": ["*"]})).await.expect(409);
    }
}

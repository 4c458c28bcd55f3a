use futures::future::join_all;
use hookline_domain::{api_key::Scope, text::Label};
use hookline_tests::*;
use serde_json::json;

use crate::{UNUSED, seconds};

#[tokio::test]
async fn a_call_without_a_working_key_is_unauthorized() {
    let hookline = Hookline::start().await;
    let anonymous = Api::new(&hookline.url);
    for (api, words) in [
        (anonymous.clone(), "Authorization: Bearer"),
        (
            anonymous.with_header("authorization", &hookline.credentials.live_key),
            "Authorization: Bearer",
        ),
        (anonymous.with_key("sk_live_123"), "csk_live_"),
        (anonymous.with_key(&format!("csk_live_{}", "a".repeat(32))), "unknown or revoked"),
    ] {
        api.get("/v1/triggers").await.expect_error(401, "unauthorized", words);
    }
    let untidy = anonymous
        .with_header("authorization", &format!("bearer   {} ", hookline.credentials.live_key));
    untidy.get("/v1/triggers").await.expect(200);
}

#[tokio::test]
async fn each_route_needs_its_own_scope_and_no_other() {
    let hookline = Hookline::start().await;
    let routes = [
        (
            "triggers:read",
            "GET /v1/triggers /v1/triggers/x /v1/triggers/x/deliveries /v1/triggers/x/deliveries/x",
        ),
        (
            "triggers:read",
            "GET /v1/triggers/x/dlq /v1/deliveries/x /v1/jobs/x /v1/webhooks /v1/webhook_endpoints/x",
        ),
        (
            "triggers:write",
            "POST /v1/triggers /v1/triggers/x/rotate-secret /v1/triggers/x/test-fire /v1/triggers/x/recover",
        ),
        (
            "triggers:write",
            "POST /v1/triggers/deliveries/x/redeliver /v1/triggers/retry-pending /v1/webhooks",
        ),
        ("triggers:write", "PATCH /v1/triggers/x /v1/webhooks/x /v1/webhook_endpoints/x"),
        ("triggers:write", "DELETE /v1/triggers/x /v1/webhooks/x /v1/webhook_endpoints/x"),
        ("events:read", "GET /v1/events /v1/events/x"),
        ("events:write", "POST /v1/events /v1/events/batch /v1/events/x/replay"),
        (
            "connections:read",
            "GET /v1/connections /v1/connections/x /v1/connections/x/requests /v1/providers",
        ),
        ("connections:write", "POST /v1/connections"),
        ("connections:write", "PATCH /v1/connections/x"),
        ("connections:write", "DELETE /v1/connections/x"),
        ("admin", "GET /v1/keys /v1/projects /v1/event-types"),
        ("admin", "POST /v1/keys /v1/projects /v1/event-types"),
        ("admin", "DELETE /v1/keys/x /v1/event-types/x"),
    ];
    for held in Scope::ALL.iter().map(|scope| scope.as_str()) {
        let api = hookline.with_new_key(json!({"name": held, "scopes": [held]})).await;
        for (needed, line) in routes {
            let (method, paths) = line.split_once(' ').unwrap();
            for path in paths.split(' ') {
                let reply = api.send(method, path, "").await;
                if held == needed {
                    assert!(
                        [200, 400, 404].contains(&reply.status),
                        "{method} {path}: {}",
                        reply.text
                    );
                } else {
                    reply.expect_error(403, "forbidden", needed);
                }
            }
        }
    }
}

#[tokio::test]
async fn what_belongs_to_another_org_project_or_environment_is_not_found() {
    let (hookline, receiver) = (Hookline::start().await, Receiver::answering(200).await);
    let trigger = hookline.subscribe(&receiver.url, json!({})).await;
    let event = hookline.publish("payment.confirmed").await;
    let delivery = text(&hookline.only_delivery(&trigger).await["id"]);
    let job = text(&trigger.act("recover", json!({"from": "2026-01-01"})).await["job_id"]);

    let connection = hookline.connect("asaas", json!({})).await.path;
    let other_org = hookline.local.service.create_org(Label::clipped("other")).await.unwrap();
    let stranger = hookline.with_key(other_org.live.token.expose());
    let path = &trigger.path;
    for api in [stranger.clone(), hookline.sandbox(), hookline.in_new_project().await.1] {
        for (method, path, body) in [
            ("GET", path.clone(), ""),
            ("PATCH", path.clone(), "{}"),
            ("DELETE", path.clone(), ""),
            ("POST", format!("{path}/rotate-secret"), ""),
            ("POST", format!("{path}/test-fire"), ""),
            ("POST", format!("{path}/recover"), r#"{"from": "2026-01-01"}"#),
            ("GET", format!("{path}/deliveries"), ""),
            ("GET", format!("{path}/dlq"), ""),
            ("GET", format!("{path}/deliveries/{delivery}"), ""),
            ("GET", format!("/v1/deliveries/{delivery}"), ""),
            ("POST", format!("/v1/triggers/deliveries/{delivery}/redeliver"), ""),
            ("GET", format!("/v1/events/{event}"), ""),
            ("POST", format!("/v1/events/{event}/replay"), ""),
            ("GET", format!("/v1/jobs/{job}"), ""),
            ("GET", connection.clone(), ""),
            ("PATCH", connection.clone(), "{}"),
            ("DELETE", connection.clone(), ""),
            ("GET", format!("{connection}/requests"), ""),
        ] {
            api.send(method, &path, body).await.expect_error(404, "not_found", "there is no");
        }
        api.get("/v1/triggers").await.expect_fields(json!({"total": 0}));
        api.get("/v1/connections").await.expect_fields(json!({"total": 0}));
        api.get("/v1/events").await.expect_fields(json!({"total": 0}));
        api.publish("payment.confirmed").await;
    }
    let trespasser =
        stranger.with_header("x-codespar-project", hookline.credentials.project_id.as_str());
    trespasser.get("/v1/triggers").await.expect_error(404, "not_found", "project");
    hookline.with_header("x-codespar-project", "nonsense").get("/v1/triggers").await.expect_error(
        404,
        "not_found",
        "project",
    );
    hookline.settle().await;
    assert_eq!(receiver.count(), 1);
}

#[tokio::test]
async fn a_bound_key_works_in_its_project_and_reaches_no_other() {
    let hookline = Hookline::start().await;
    let (project, in_project) = hookline.in_new_project().await;
    let trigger = in_project.subscribe(UNUSED, json!({})).await;
    let bound = hookline
        .with_new_key(
            json!({"name": "bound", "scopes": ["triggers:read", "admin"], "project_id": project}),
        )
        .await;
    bound.get(&trigger.path).await.expect(200).expect_fields(json!({"project_id": project}));
    let elsewhere =
        bound.with_header("x-codespar-project", hookline.credentials.project_id.as_str());
    elsewhere.get("/v1/triggers").await.expect_error(404, "not_found", "project");

    assert_eq!(bound.get("/v1/projects").await.column("id"), [project]);
    assert_eq!(hookline.get("/v1/projects").await.column("name"), ["other", "default"]);
    assert_eq!(bound.get("/v1/keys").await.column("name"), ["bound"]);
    let first_key = hookline.get("/v1/keys").await.column("id").pop().unwrap();
    bound.delete(&format!("/v1/keys/{first_key}")).await.expect_error(404, "not_found", "key");
    hookline.sandbox().delete(&format!("/v1/keys/{first_key}")).await.expect_error(
        404,
        "not_found",
        "key",
    );
    bound.post("/v1/projects", json!({"name": "more"})).await.expect_error(
        403,
        "forbidden",
        "bound",
    );
}

#[tokio::test]
async fn a_key_never_makes_one_that_can_do_more() {
    let hookline = Hookline::start().await;
    let (project, _) = hookline.in_new_project().await;
    let limits = json!({"project_id": project, "expires_at": "2999-01-01T00:00:00Z"});
    let fields = json!({"name": "maker", "scopes": ["admin"], "project_id": project, "expires_at": "2999-01-01"});
    let maker = hookline.with_new_key(fields).await;
    for (fields, words) in [
        (json!({"name": "n", "scopes": ["events:write"]}), "scopes"),
        (
            json!({"name": "n", "scopes": ["admin"], "project_id": hookline.credentials.project_id}),
            "project_id",
        ),
        (json!({"name": "n", "scopes": ["admin"], "expires_at": "2999-01-02"}), "expires_at"),
    ] {
        maker.post("/v1/keys", fields).await.expect_error(403, "forbidden", words);
    }
    maker
        .post("/v1/keys", json!({"name": "heir", "scopes": ["admin"]}))
        .await
        .expect(201)
        .expect_fields(limits);
    let sandboxed =
        hookline.sandbox().post("/v1/keys", json!({"name": "n", "scopes": ["admin"]})).await;
    assert!(text(&sandboxed["key"]).starts_with("csk_test_"));
}

#[tokio::test]
async fn a_key_stops_working_when_it_expires_and_soon_after_another_instance_revokes_it() {
    let hookline = Hookline::start().await;
    let expires_at = (hookline.local.service.now() + seconds(3600)).to_string();
    let expiring = hookline
        .with_new_key(json!({"name": "n", "scopes": ["events:read"], "expires_at": expires_at}))
        .await;
    let [here, there] = [(); 2]
        .map(|()| hookline.post("/v1/keys", json!({"name": "n", "scopes": ["events:read"]})));
    let (here, there) = (here.await, there.await);
    let read = async |made: &Reply| hookline.with_key(&text(&made["key"])).get("/v1/events").await;
    assert!(!hookline.get("/v1/keys").await.text.contains("csk_"));

    read(&here).await.expect(200);
    hookline.delete(&format!("/v1/keys/{}", text(&here["id"]))).await.expect(204);
    read(&here).await.expect(401);

    read(&there).await.expect(200);
    let (table, tenant) = (&hookline.local.service.table, hookline.tenant());
    let stored = table
        .key(&tenant.org, tenant.environment, &text(&there["id"]).parse().unwrap())
        .await
        .unwrap();
    table.delete_key(&stored.unwrap()).await.unwrap();
    hookline.clock.advance(seconds(10));
    read(&there).await.expect(401);

    expiring.get("/v1/events").await.expect(200);
    hookline.clock.advance(seconds(3600));
    expiring.get("/v1/events").await.expect_error(401, "unauthorized", "expired");
}

#[tokio::test]
async fn the_1201st_management_call_of_a_minute_is_refused_and_publishing_is_not() {
    let hookline = Setup { variables: Vec::new(), ..Setup::default() }.serve().await;
    for _ in 0..60 {
        let replies = join_all((0..20).map(|_| hookline.get("/v1/jobs/none"))).await;
        assert!(replies.iter().all(|reply| reply.status == 404));
    }
    let refused = hookline.get("/v1/triggers").await.expect_error(429, "rate_limited", "1200");
    let wait: u64 = refused.headers["retry-after"].to_str().unwrap().parse().unwrap();
    assert!((1..=60).contains(&wait));

    hookline.publish("payment.confirmed").await;
    hookline.publish_many("payment.confirmed", 2).await;
    hookline.sandbox().get("/v1/triggers").await.expect(200);
    hookline.clock.advance(seconds(wait));
    hookline.get("/v1/triggers").await.expect(200);
}

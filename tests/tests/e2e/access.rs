use futures::future::join_all;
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

#[tokio::test]
async fn a_bound_key_reads_the_orgs_event_types_and_changes_none() {
    let hookline = Hookline::start().await;
    let kind = json!({"name": "cart.filled", "example": {"items": 2}});
    hookline.post("/v1/event-types", kind.clone()).await.expect(201);
    let (project, _) = hookline.in_new_project().await;
    let bound = hookline
        .with_new_key(json!({"name": "n", "scopes": ["admin"], "project_id": project}))
        .await;
    for name in ["cart.filled", "cart.emptied"] {
        let refused = bound.post("/v1/event-types", json!({"name": name, "example": 1})).await;
        refused.expect_error(403, "forbidden", "unbound key");
    }
    bound.delete("/v1/event-types/cart.filled").await.expect_error(403, "forbidden", "unbound key");
    let listed = bound.get("/v1/event-types").await.expect_fields(json!({"total": 1}));
    assert_eq!(listed.entries()[0]["example"], kind["example"]);
}

#[tokio::test]
async fn a_key_with_only_admin_revokes_one_with_more_scopes() {
    let hookline = Hookline::start().await;
    let strong = hookline.get("/v1/keys").await.column("id").remove(0);
    let admin = hookline.with_new_key(json!({"name": "security", "scopes": ["admin"]})).await;
    admin.delete(&format!("/v1/keys/{strong}")).await.expect(204);
    hookline.get("/v1/triggers").await.expect(401);
}

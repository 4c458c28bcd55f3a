//! Projects by external id.

use futures::future::join_all;
use hookline_tests::*;
use serde_json::json;

use super::{PAID, bound_to, customer, put, stored};
use crate::{UNUSED, seconds};

#[tokio::test]
async fn racing_puts_make_one_project_and_its_external_id_works_wherever_its_id_does() {
    let hookline = Hookline::start().await;
    let replies = join_all((0..8).map(|_| put(&hookline, "Cus_42", json!({})))).await;
    let mut statuses = Vec::from_iter(replies.iter().map(|reply| reply.status));
    statuses.sort();
    assert_eq!(statuses, [200, 200, 200, 200, 200, 200, 200, 201]);
    let id = &replies[0]["id"];
    assert!(replies.iter().all(|reply| reply["id"] == *id && reply["name"] == "Cus_42"));
    hookline.get("/v1/projects").await.expect_fields(json!({"total": 2}));

    let owned = json!({"project_id": id});
    for header in ["hookline-project", "x-codespar-project"] {
        let event = json!({"type": PAID, "data": 1});
        hookline
            .with_header(header, "Cus_42")
            .post("/v1/events", event)
            .await
            .expect_fields(owned.clone());
    }
    for (path, fields) in [
        ("/v1/events", json!({"type": PAID, "data": 1, "project": "Cus_42"})),
        ("/v1/portal-links", json!({"project_id": "Cus_42"})),
        ("/v1/keys", json!({"name": "n", "scopes": ["admin"], "project_id": "Cus_42"})),
    ] {
        hookline.post(path, fields).await.expect_fields(owned.clone());
    }
    hookline.get("/v1/projects/cus_42").await.expect(404);
}

#[tokio::test]
async fn a_project_is_renamed_and_found_by_the_start_of_its_name_or_external_id() {
    let hookline = Hookline::start().await;
    let fields = json!({"name": "Ácme Ltda", "metadata": {"plan": "pro"}});
    put(&hookline, "cus_1", fields.clone()).await.expect(201);
    put(&hookline, "cus_1", json!({})).await.expect(200).expect_fields(fields);
    customer(&hookline, "cus_2").await;
    let found = async |start: &str| {
        hookline.get(&format!("/v1/projects?q={start}")).await.column("external_id")
    };
    assert_eq!(found("CUS_").await, ["cus_1", "cus_2"]);
    assert_eq!(found("%C3%A1cm").await, ["cus_1"]);

    let taken = json!({"external_id": "cus_2"});
    for reply in [
        hookline.patch("/v1/projects/cus_1", taken.clone()).await,
        hookline.post("/v1/projects", taken).await,
    ] {
        reply.expect_error(409, "external_id_conflict", "cus_2");
    }
    hookline
        .patch("/v1/projects/cus_1", json!({"name": "Beta", "external_id": "b-1"}))
        .await
        .expect(200);
    assert_eq!(
        [found("%C3%A1").await, found("b").await, found("cus").await],
        [&[][..], &["b-1"], &["cus_2"]]
    );
    hookline.with_header("hookline-project", "cus_1").get("/v1/triggers").await.expect(404);
}

#[tokio::test]
async fn an_external_id_makes_a_project_of_one_environment_and_a_test_key_cannot_reach_live_data() {
    let hookline = Hookline::start().await;
    let sandbox = hookline.sandbox();
    let (live, _) = customer(&hookline, "cus_1").await;
    sandbox.get(&format!("/v1/projects/{live}")).await.expect(404);
    sandbox.with_header("hookline-project", &live).get("/v1/events").await.expect(404);
    assert_ne!(customer(&sandbox, "cus_1").await.0, live);

    let both = format!("/v1/projects/{}", hookline.in_new_project().await.0);
    sandbox.patch(&both, json!({"name": "n"})).await.expect_error(403, "forbidden", "live key");
    sandbox.delete(&both).await.expect_error(403, "forbidden", "live key");
    customer(&sandbox, "only-test").await;
    hookline.patch(&both, json!({"external_id": "only-test"})).await.expect(409);
    hookline.patch(&both, json!({"external_id": "both"})).await.expect(200);
    sandbox.get("/v1/projects/both").await.expect_fields(json!({"environments": ["live", "test"]}));
}

#[tokio::test]
async fn a_key_that_only_manages_projects_follows_an_erasure_and_no_other_job() {
    let hookline = Hookline::start().await;
    let backend = hookline.with_new_key(json!({"name": "n", "scopes": ["projects:write"]})).await;
    customer(&backend, "a").await;
    let erasure = backend.delete("/v1/projects/a").await.expect(202);
    let recovery = hookline
        .subscribe(UNUSED, json!({}))
        .await
        .act("recover", json!({"from": "2020-01-01"}))
        .await;
    for (job, status) in [(erasure, 200), (recovery, 403)] {
        backend.get(&format!("/v1/jobs/{}", text(&job["id"]))).await.expect(status);
    }
}

#[tokio::test]
async fn one_batch_spans_customers_and_a_bound_key_names_only_its_own() {
    let (hookline, receiver) = (Hookline::start().await, Receiver::answering(200).await);
    for name in ["a", "b"] {
        customer(&hookline, name)
            .await
            .1
            .subscribe(&format!("{}/{name}", receiver.url), json!({}))
            .await;
    }
    let events =
        ["a", "b", "nobody"].map(|name| json!({"type": PAID, "data": name, "project": name}));
    let statuses = async |api: &Api| {
        let reply = api.post("/v1/events/batch", json!({"events": events})).await.expect(202);
        Vec::from_iter(reply.entries().iter().map(|entry| entry["status"].clone()))
    };
    let repeating = hookline.with_header("idempotency-key", "k");
    assert_eq!([statuses(&repeating).await, statuses(&repeating).await], [[202, 202, 404]; 2]);
    assert_eq!(statuses(&bound_to(&hookline, "a").await).await, [202, 404, 404]);
    let unknown = hookline.post("/v1/events/batch", json!({"events": [events[2]]})).await;
    assert!(text(&unknown["data"][0]["message"]).starts_with("events[0].project: "));
    hookline.settle().await;
    assert_eq!(receiver.count(), 3);
    for request in receiver.received() {
        assert_eq!(request.target, format!("/hook/{}", text(&request.json()["data"])));
    }
}

#[tokio::test]
async fn bad_input_gets_an_error_that_names_its_field_and_changes_nothing() {
    let hookline = Hookline::start().await;
    customer(&hookline, "a").await;
    let (before, event) =
        (stored(&hookline), |tags| json!({"type": PAID, "data": 1, "tags": tags}));
    let default = format!("DELETE /v1/projects/{}", hookline.credentials.project_id);
    let svg = format!("data:image/png;base64,{}", signing::base64("<svg onload=alert(1)>"));
    for (request, body, words) in [
        ("PUT /v1/projects/prj_1", json!({}), "external_id"),
        ("POST /v1/projects", json!({"external_id": ".."}), "external_id"),
        ("PUT /v1/projects/prj_1111111111111111", json!({}), "PATCH"),
        ("PUT /v1/projects/a%20b", json!({}), "external_id"),
        ("PUT /v1/projects/a", json!({"external_id": "b"}), "PATCH"),
        ("PUT /v1/projects/a", json!({"metadata": {"seats": 3}}), "metadata.seats"),
        ("PUT /v1/projects/a", json!({"metadata": {"a": "x".repeat(4096)}}), "metadata"),
        ("PATCH /v1/projects/a", json!({"name": null}), "name"),
        ("POST /v1/projects", json!({}), "name"),
        ("POST /v1/projects", json!({"external_id": "x".repeat(257)}), "external_id"),
        ("POST /v1/projects", json!({"external_id": "a/b"}), "external_id"),
        (&default, json!({}), "default project"),
        ("POST /v1/events", event(json!(["1", "2", "3", "4", "5", "6"])), "tags"),
        ("POST /v1/events", event(json!(["x".repeat(129)])), "tags[0]"),
        ("POST /v1/events", event(json!("order")), "tags"),
        ("GET /v1/events?all_projects=true", json!({}), "tag"),
        ("GET /v1/deliveries?all_projects=true", json!({}), "dead_lettered"),
        ("GET /v1/triggers?all_projects=true", json!({}), "failing"),
        (
            "POST /v1/triggers",
            json!({"name": "n", "event": "*", "webhook_url": UNUSED, "all_projects": true}),
            "hookline.",
        ),
        ("POST /v1/portal-links", json!({"return_url": "javascript:alert(1)"}), "return_url"),
        ("POST /v1/event-types", json!({"name": "a.b", "schema": "text"}), "schema"),
        ("PATCH /v1/settings", json!({"portal": {"logo": svg}}), "portal.logo"),
        ("PATCH /v1/settings", json!({"portal": {"color": "red;}"}}), "portal.color"),
        (
            "PATCH /v1/settings",
            json!({"portal": {"frame_origins": ["*"]}}),
            "portal.frame_origins[0]",
        ),
        (
            "PATCH /v1/settings",
            json!({"cors_origins": ["https://a.test; script-src *"]}),
            "cors_origins[0]",
        ),
        ("PATCH /v1/settings", json!({"event_case": "upper"}), "keep"),
    ] {
        let (method, path) = request.split_once(' ').unwrap();
        hookline.send(method, path, body.to_string()).await.expect_invalid(words);
    }
    assert!(stored(&hookline) == before);
}

#[tokio::test]
async fn management_replies_say_how_many_calls_are_left_and_health_needs_no_key() {
    let variables = vec![("HOOKLINE_RATE_LIMIT", "2".into())];
    let hookline = Setup { variables, ..Setup::default() }.serve().await;
    for (path, status, left) in
        [("triggers", 200, "1"), ("projects/none", 404, "0"), ("triggers", 429, "0")]
    {
        let headers = hookline.get(&format!("/v1/{path}")).await.expect(status).headers;
        assert_eq!([&headers["x-ratelimit-limit"], &headers["x-ratelimit-remaining"]], ["2", left]);
        let reset: u64 = headers["x-ratelimit-reset"].to_str().unwrap().parse().unwrap();
        let in_a_minute = (hookline.local.service.now() + seconds(60)).seconds();
        assert!(reset.abs_diff(in_a_minute) <= 1, "{reset} and {in_a_minute}");
    }
    hookline.taps.fail_everything();
    Api::new(&hookline.url).get("/health").await.expect_fields(json!({"status": "ok"}));
}

//! A SaaS that gives each of its customers a project.

mod cancelling;
mod erasure;
mod failures;
mod idempotency;
mod portal;
mod projects;
mod scale;
mod tags;

use hookline_tests::*;
use serde_json::{Value, json};

const PAID: &str = "payment.confirmed";

async fn put(api: &Api, external_id: &str, fields: Value) -> Reply {
    api.send("PUT", &format!("/v1/projects/{external_id}"), fields.to_string()).await
}

/// A new project's id, and this caller in it.
async fn customer(api: &Api, external_id: &str) -> (String, Api) {
    let made = put(api, external_id, json!({})).await.expect(201);
    (text(&made["id"]), api.with_header("hookline-project", external_id))
}

/// A key with every scope, which reaches only one project.
async fn bound_to(api: &Api, project: &str) -> Api {
    let scopes = hookline_domain::account::Scope::ALL;
    api.with_new_key(json!({"name": "n", "scopes": scopes, "project_id": project})).await
}

/// A caller with the token of a new portal link.
async fn visitor_of(api: &Api, project: &str) -> Api {
    let link = api.post("/v1/portal-links", json!({"project_id": project})).await.expect(201);
    Api::new(&api.url).with_key(&text(&link["token"]))
}

/// All items but the counts of calls.
fn stored(hookline: &Hookline) -> Vec<Value> {
    hookline.items().into_iter().filter(|item| kind_of(item) != "rate").collect()
}

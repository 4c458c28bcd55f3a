//! `/health`.

use axum::Json;
use hookline_http::{App, Route};
use schemars::JsonSchema;
use serde::Serialize;

pub fn table() -> Vec<Route> {
    vec![Route::new("GET /health", "Check health", get)]
}

#[derive(Serialize, JsonSchema)]
struct Health {
    status: &'static str,
}

/// It needs no key, so it reads nothing that would be billed.
async fn get(_: App) -> Json<Health> {
    Json(Health { status: "ok" })
}

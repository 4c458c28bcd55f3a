//! Where providers post their webhooks.

use axum::{
    Extension, Json,
    extract::Request,
    response::{IntoResponse, Response},
};
use hookline_domain::{
    event::ServerId,
    inbound,
    value::{ConnectionId, RequestId},
};
use hookline_http::{App, Describe, Id, Reply, Route, Routes, openapi::Operation};
use schemars::JsonSchema;
use serde::Serialize;

/// The one route. It takes no API key: each connection has its own check.
pub fn table() -> Vec<Route> {
    vec![Route::new(
        "POST /v1/webhooks/{server_id}/{connection_id}",
        "Receive a provider's webhook",
        receive,
    )]
}

/// That route, ready to answer.
pub fn routes() -> Routes {
    Route::serve(table())
}

/// The notice is durable.
#[derive(Serialize, JsonSchema)]
struct Receipt {
    status: &'static str,
}

impl IntoResponse for Receipt {
    fn into_response(self) -> Response {
        Json(self).into_response()
    }
}

impl Describe for Receipt {
    fn describe(operation: &mut Operation) {
        operation.takes_bytes();
        Json::<Self>::describe(operation);
    }
}

async fn receive(
    app: App,
    Id(id): Id<ConnectionId, 1>,
    Id(server_id): Id<ServerId>,
    Extension(request_id): Extension<RequestId>,
    request: Request,
) -> Reply<Receipt> {
    let (head, body) = request.into_parts();
    let body = hookline_http::bytes(body).await?;
    let headers = head
        .headers
        .iter()
        .map(|(name, value)| (name.to_string(), String::from_utf8_lossy(value.as_bytes()).into()));
    let request = inbound::Request {
        headers: &Vec::from_iter(headers),
        query: head.uri.query().unwrap_or_default(),
        body: &body,
    };
    app.intake().receive(&server_id, &id, &request_id, request).await?;
    // Konduto sends again unless it gets exactly this, and Asaas unless the status is exactly 200.
    Ok(Receipt { status: "ok" })
}

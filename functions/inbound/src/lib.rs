//! Where providers post their webhooks.

use axum::{Extension, Json, extract::Request, routing::post};
use hookline_domain::{
    ids::{ConnectionId, RequestId},
    inbound,
    server_id::ServerId,
};
use hookline_http::{App, Id, Reply, Routes};
use serde_json::{Value, json};

/// The one route. It takes no API key: each connection has its own check.
pub fn routes() -> Routes {
    Routes::new().route("/v1/webhooks/{server_id}/{connection_id}", post(receive))
}

async fn receive(
    app: App,
    Id(id): Id<ConnectionId, 1>,
    Id(server_id): Id<ServerId>,
    Extension(request_id): Extension<RequestId>,
    request: Request,
) -> Reply<Json<Value>> {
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
    app.receive(&server_id, &id, &request_id, request).await?;
    // Konduto sends again unless it gets exactly this, and Asaas unless the status is exactly 200.
    Ok(Json(json!({"status": "ok"})))
}

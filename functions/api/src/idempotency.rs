//! `Idempotency-Key` on the routes that make something. Publishing has rules of its own.

use axum::{
    body::{Body, to_bytes},
    extract::Request,
    http::{StatusCode, header::CONTENT_TYPE},
    response::{IntoResponse, Response},
};
use hookline_domain::value::RequestId;
use hookline_http::{App, CallCounter, Inner, Reply, Route, bearer, openapi::Operation};
use hookline_platform::Fault;
use hookline_service::{
    Error,
    idempotency::{Admission, Repeatable},
};

use crate::credential::Credential;

const HEADER: &str = "Idempotency-Key";

/// The same route, which gives a repeat of a request under one key the first reply.
pub fn repeatable(route: Route) -> Route {
    route.wrapped(answer_once, describe)
}

fn describe(operation: &mut Operation) {
    let meaning = "For 24 hours, the same request under it gets the first reply and makes nothing.";
    operation.takes::<String>("header", HEADER, meaning);
}

async fn answer_once(app: App, request: Request, inner: Inner) -> Reply<Response> {
    let key = request.headers().get(HEADER).filter(|key| !key.is_empty()).cloned();
    let (Some(key), Some(id)) = (key, request.extensions().get::<RequestId>().cloned()) else {
        return Ok(inner.run(&app, request).await);
    };
    let (head, body) = request.into_parts();
    let credential = Credential::of(&app, &head.headers).await?;
    let counter = head.extensions.get::<CallCounter>().cloned().unwrap_or_default();
    counter.admit(&app, &credential.key).await?;
    let (tenant, body) =
        (credential.tenant(&app, &head.headers).await?, hookline_http::bytes(body).await?);
    let repeatable = Repeatable {
        credential: bearer(&head.headers).unwrap_or_default(),
        tenant: &tenant,
        path: head.uri.path(),
        idempotency_key: key.as_bytes(),
        body: &body,
    };
    let first = match app.kept_replies().admit(repeatable, &id).await? {
        Admission::First(first) => first,
        Admission::Repeat(kept) => return Ok(replayed(&kept)?),
    };
    let (reply, body) = inner.run(&app, Request::from_parts(head, body.into())).await.into_parts();
    let body = to_bytes(body, usize::MAX).await;
    let body = body.map_err(|error| Error::from(Fault::of("reading a reply", &error)))?;
    // An error has no body yet.
    let has_succeeded = reply.status.is_success() && !body.is_empty();
    let kept = has_succeeded.then(|| [reply.status.as_str().as_bytes(), &body].concat());
    app.kept_replies().finish(first, kept).await;
    Ok(Response::from_parts(reply, Body::from(body)))
}

/// A kept reply is the three digits of its status, and its body.
fn replayed(kept: &[u8]) -> Result<Response, Error> {
    let parts = kept.split_at_checked(3);
    let parts = parts.and_then(|(status, body)| Some((StatusCode::from_bytes(status).ok()?, body)));
    let (status, body) =
        parts.ok_or_else(|| Fault::Unreadable("a kept reply has no status".into()))?;
    let headers = [(CONTENT_TYPE.as_str(), "application/json"), ("idempotent-replayed", "true")];
    Ok((status, headers, body.to_vec()).into_response())
}

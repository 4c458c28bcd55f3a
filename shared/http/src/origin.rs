//! Where a caller reached the service.

use std::convert::Infallible;

use axum::{
    extract::FromRequestParts,
    http::{header::HOST, request::Parts},
};

use crate::Describe;

/// The scheme and host of a request, which is where providers and browsers reach the service too.
pub struct Origin(pub String);

impl Describe for Origin {}

impl<S: Send + Sync> FromRequestParts<S> for Origin {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Infallible> {
        let host = parts.headers.get(HOST).and_then(|host| host.to_str().ok()).or(parts.uri.host());
        Ok(Self(format!(
            "{}://{}",
            parts.uri.scheme_str().unwrap_or("http"),
            host.unwrap_or("localhost")
        )))
    }
}

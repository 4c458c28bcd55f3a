//! The caller, as an extractor: a handler that takes one is authenticated, permitted and rate-limited.

use std::{marker::PhantomData, sync::Arc};

use axum::{
    extract::FromRequestParts,
    http::{HeaderMap, header::AUTHORIZATION, request::Parts},
};
use hookline_domain::{
    account::{ApiKey, Scope, Tenant, Token},
    value::{ProjectId, quoted},
};
use hookline_http::{Describe, Problem, Reply, openapi::Operation};
use hookline_service::{Error, Service};

/// What a route asks of its caller.
pub trait Permission {
    const SCOPE: Scope;
    /// Whether the call counts against the key's rate limit.
    const IS_COUNTED: bool;
}

macro_rules! permissions {
    ($($name:ident = $scope:ident, counted: $is_counted:literal;)+) => {$(
        pub enum $name {}

        impl Permission for $name {
            const SCOPE: Scope = Scope::$scope;
            const IS_COUNTED: bool = $is_counted;
        }
    )+};
}

permissions! {
    ReadTriggers = TriggersRead, counted: true;
    WriteTriggers = TriggersWrite, counted: true;
    ReadEvents = EventsRead, counted: true;
    Publish = EventsWrite, counted: false;
    Replay = EventsWrite, counted: true;
    ReadConnections = ConnectionsRead, counted: true;
    WriteConnections = ConnectionsWrite, counted: true;
    Admin = Admin, counted: true;
}

/// A caller who has the permission `P`.
pub struct Caller<P> {
    pub key: ApiKey,
    pub tenant: Tenant,
    permission: PhantomData<fn() -> P>,
}

impl<P: Permission> FromRequestParts<Arc<Service>> for Caller<P> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, service: &Arc<Service>) -> Reply<Self> {
        let key = service.access().authenticate(&token(&parts.headers)?).await?;
        key.grant.require(P::SCOPE).map_err(Error::forbidden)?;
        if P::IS_COUNTED {
            service.access().admit(&key).await?;
        }
        let tenant = service.access().tenant(&key, project(&parts.headers)?).await?;
        Ok(Self { key, tenant, permission: PhantomData })
    }
}

fn token(headers: &HeaderMap) -> Result<Token, Error> {
    let value = headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok());
    let (_, token) = value
        .and_then(|value| value.trim().split_once(' '))
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
        .ok_or_else(|| {
            Error::Unauthorized("send an API key in the header Authorization: Bearer csk_…".into())
        })?;
    token.parse().map_err(|why| Error::Unauthorized(format!("Authorization: {why}")))
}

fn project(headers: &HeaderMap) -> Result<Option<ProjectId>, Error> {
    let text =
        headers.get("x-codespar-project").map(|value| String::from_utf8_lossy(value.as_bytes()));
    let text = text.filter(|text| !text.trim().is_empty());
    text.map(|text| text.parse().map_err(|_| Error::not_found("project", quoted(&text))))
        .transpose()
}

impl<P: Permission> Describe for Caller<P> {
    fn describe(operation: &mut Operation) {
        operation.needs(P::SCOPE.as_str());
        operation.takes::<ProjectId>(
            "header",
            "x-codespar-project",
            "The project, if not the key's own or the org's default.",
        );
        operation.refuses(if P::IS_COUNTED { &[404, 429] } else { &[404] });
    }
}

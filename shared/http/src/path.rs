//! Ids in a route's path. One that is malformed names nothing, so it is a 404.

use std::str::FromStr;

use axum::{
    extract::{FromRequestParts, RawPathParams},
    http::request::Parts,
};
use hookline_domain::value::Invalid;
use hookline_service::Error;

use crate::{Describe, Problem, Reply, operation::Operation};

/// The path's parameter at position `N`.
pub struct Id<T, const N: usize = 0>(pub T);

impl<T: FromStr<Err = Invalid>, S: Send + Sync, const N: usize> FromRequestParts<S> for Id<T, N> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Reply<Self> {
        let parameters = RawPathParams::from_request_parts(parts, state).await.ok();
        let text = parameters
            .as_ref()
            .and_then(|parameters| parameters.iter().nth(N))
            .map_or("", |(_, text)| text);
        Ok(Self(
            text.parse().map_err(|why| Error::NotFound(format!("nothing has this id: {why}")))?,
        ))
    }
}

impl<T: schemars::JsonSchema, const N: usize> Describe for Id<T, N> {
    fn describe(operation: &mut Operation) {
        operation.takes_in_path::<T>(N);
    }
}

//! What the functions behind API Gateway share: errors, request ids, and the way in from Lambda.

pub mod gateway;
pub mod openapi;
mod operation;
mod origin;
mod path;
mod problem;
mod route;

use std::sync::Arc;

use axum::{
    Router,
    body::{Body, Bytes},
    middleware,
};
use hookline_service::{Error, Service};
use http_body_util::{BodyExt, LengthLimitError, Limited};

pub use self::{
    origin::Origin,
    path::Id,
    problem::{Problem, Reply},
    route::{Accepted, Created, Describe, Filter, Route},
};

const MAX_BODY: usize = 4 * 1024 * 1024;

/// What every handler is given.
pub type App = axum::extract::State<Arc<Service>>;

/// Some routes, not yet given their service.
pub type Routes = Router<Arc<Service>>;

/// Routes that are ready to answer, each reply with a request id and each error in one form.
pub fn router(routes: Routes, service: Arc<Service>) -> Router {
    routes
        .fallback(problem::unknown_route)
        .method_not_allowed_fallback(problem::unknown_method)
        .layer(middleware::from_fn_with_state(service.clone(), problem::identify))
        .with_state(service)
}

/// A request's body, if it is within the limit.
pub async fn bytes(body: Body) -> Result<Bytes, Error> {
    match Limited::new(body, MAX_BODY).collect().await {
        Ok(collected) => Ok(collected.to_bytes()),
        Err(error) if error.is::<LengthLimitError>() => {
            Err(Error::TooLarge(format!("body: the limit is 4 MiB ({MAX_BODY} bytes)")))
        }
        Err(error) => Err(Error::invalid("body", format!("could not be read: {error}"))),
    }
}

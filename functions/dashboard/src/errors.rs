//! Errors, shown as pages.

use std::sync::Arc;

use askama::Template;
use axum::{Extension, extract::Request, middleware::Next, response::Response};
use hookline_domain::value::RequestId;
use hookline_http::{App, Problem, Reply};
use hookline_service::Error;

use crate::{render::refusal, visit::Visit};

pub async fn not_found() -> Problem {
    Error::NotFound("there is no such page".into()).into()
}

#[derive(Template)]
#[template(path = "error.html")]
struct ErrorPage<'a> {
    visit: &'a Visit,
    problem: &'a Problem,
    request_id: &'a RequestId,
}

#[derive(Template)]
#[template(path = "error_outside.html")]
struct OutsideErrorPage<'a> {
    problem: &'a Problem,
    request_id: &'a RequestId,
}

/// Shows a handler's error as a page: within the project's frame, if the visitor got that far.
pub async fn as_pages(
    app: App,
    Extension(request_id): Extension<RequestId>,
    request: Request,
    next: Next,
) -> Reply<Response> {
    let response = next.run(request).await;
    let Some(problem) = response.extensions().get::<Arc<Problem>>() else { return Ok(response) };
    problem.report(&app, &request_id);
    match response.extensions().get::<Visit>() {
        Some(visit) => refusal(problem, &ErrorPage { visit, problem, request_id: &request_id }),
        None => refusal(problem, &OutsideErrorPage { problem, request_id: &request_id }),
    }
}

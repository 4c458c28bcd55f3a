//! From pages and errors to responses.

use std::sync::Arc;

use askama::Template;
use axum::{
    Extension,
    extract::Request,
    http::{HeaderValue, StatusCode, header},
    middleware::Next,
    response::{Html, IntoResponse, Redirect, Response},
};
use hookline_domain::value::RequestId;
use hookline_http::{App, Problem, Reply};
use hookline_platform::Fault;
use hookline_service::Error;

use crate::visit::Visit;

const POLICY: &str = "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; \
                      form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

pub fn page(template: &impl Template) -> Reply<Response> {
    let html = template.render().map_err(|why| Error::Fault(Fault::Unreadable(why.to_string())))?;
    Ok(Html(html).into_response())
}

/// A page that shows why a request was refused.
pub fn refusal(problem: &Problem, template: &impl Template) -> Reply<Response> {
    Ok((StatusCode::from_u16(problem.status).unwrap_or(StatusCode::BAD_REQUEST), page(template)?)
        .into_response())
}

pub fn redirect(to: &str) -> Response {
    Redirect::to(to).into_response()
}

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
pub async fn errors(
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

pub async fn harden(mut response: Response) -> Response {
    response.headers_mut().extend([
        (header::CONTENT_SECURITY_POLICY, HeaderValue::from_static(POLICY)),
        (header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff")),
        (header::REFERRER_POLICY, HeaderValue::from_static("same-origin")),
    ]);
    response
}

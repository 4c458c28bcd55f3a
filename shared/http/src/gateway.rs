//! From API Gateway's events to a router.

use std::sync::Arc;

use axum::Router;
use hookline_service::function::{Function, Needs};
use lambda_http::{
    Adapter, Error, LambdaEvent, Service, lambda_runtime, request::LambdaRequest, service_fn,
};
use serde::Serialize;
use url::form_urlencoded;

use crate::Routes;

/// Runs a Lambda function that answers the routes which it makes for its service.
pub async fn run(
    needs: Needs,
    routes: impl FnOnce(&Arc<hookline_service::Service>) -> Routes,
) -> Result<(), Error> {
    let function = Function::start(needs).await?;
    let router = crate::router(routes(&function.service), function.service.clone());
    lambda_runtime::run(service_fn(|event| function.invoke(handle(router.clone(), event)))).await
}

/// Answers one event.
pub async fn handle(
    router: Router,
    mut event: LambdaEvent<LambdaRequest>,
) -> Result<impl Serialize, Error> {
    // `lambda_http` panics on a query that is no valid URI, such as one with a bare quote.
    if let LambdaRequest::ApiGatewayV2(request) = &mut event.payload
        && let Some(query) = &mut request.raw_query_string
    {
        *query = form_urlencoded::Serializer::new(String::new())
            .extend_pairs(form_urlencoded::parse(query.as_bytes()))
            .finish();
    }
    Ok(Adapter::from(router).call(event).await?)
}

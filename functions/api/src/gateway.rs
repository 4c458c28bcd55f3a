//! From API Gateway's event to the router.

use axum::Router;
use lambda_http::{Adapter, Error, LambdaEvent, Service, request::LambdaRequest};
use serde::Serialize;
use url::form_urlencoded;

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

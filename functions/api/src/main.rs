//! The `api` function, behind API Gateway.

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), lambda_http::Error> {
    hookline_http::gateway::run(|_| hookline_api::routes()).await
}

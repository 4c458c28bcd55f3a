//! The `dashboard` function, behind API Gateway.

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), lambda_http::Error> {
    hookline_http::gateway::run(hookline_dashboard::routes).await
}

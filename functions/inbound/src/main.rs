//! The `inbound` function, behind API Gateway.

use hookline_service::function::Needs;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), lambda_http::Error> {
    hookline_http::gateway::run(Needs::TableAndRootKey, |_| hookline_inbound::routes()).await
}

//! The `api` function, behind API Gateway.

use hookline_service::function::Function;
use lambda_http::{Error, lambda_runtime, service_fn};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Error> {
    let function = Function::start().await?;
    let router = hookline_api::router(function.service.clone());
    lambda_runtime::run(service_fn(|event| {
        function.invoke(hookline_api::gateway::handle(router.clone(), event))
    }))
    .await
}

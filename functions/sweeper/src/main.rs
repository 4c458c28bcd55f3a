//! The `sweeper` function, on a schedule.

use hookline_service::function::{Function, Needs};
use lambda_runtime::{Error, LambdaEvent, service_fn};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Error> {
    let function = &Function::start(Needs::Table).await?;
    lambda_runtime::run(service_fn(|_: LambdaEvent<serde::de::IgnoredAny>| async move {
        function.invoke(hookline_sweeper::handle(&function.service)).await.map_err(Error::from)
    }))
    .await
}

//! The `fanout` function, on the table's stream.

use hookline_service::function::{Function, Needs};
use lambda_runtime::{Error, LambdaEvent, service_fn};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Error> {
    let function = &Function::start(Needs::Table).await?;
    lambda_runtime::run(service_fn(|event: LambdaEvent<_>| async move {
        Ok::<_, Error>(
            function.invoke(hookline_fanout::handle(&function.service, event.payload)).await,
        )
    }))
    .await
}

//! The least that a function could do. It builds the SDK's clients, and answers each invocation
//! by making the calls in the file that `BASELINE_CALLS` names. It reads no event and no reply.

mod calls;

use futures::{StreamExt, TryStreamExt, stream};
use lambda_runtime::{Error, LambdaEvent, service_fn};
use serde::{Deserialize, de::IgnoredAny};

/// The functions' own, so that a ratio shows their work and not their allocator.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[derive(Deserialize)]
struct Script {
    at_once: usize,
    calls: Vec<calls::Recorded>,
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Error> {
    let script: Script = serde_json::from_slice(&std::fs::read(std::env::var("BASELINE_CALLS")?)?)?;
    let clients = calls::Clients::new().await;
    let calls = script.calls.into_iter().map(|call| clients.prepare(call));
    let calls = &calls.collect::<Result<Vec<_>, _>>()?;
    lambda_runtime::run(service_fn(|_: LambdaEvent<IgnoredAny>| {
        stream::iter(calls).map(|call| call()).buffer_unordered(script.at_once).try_collect::<()>()
    }))
    .await
}

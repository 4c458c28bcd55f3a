//! Where the SDK's requests go: to the table, the queue, the scheduler or the vault, through the weather.

use std::{
    collections::HashMap,
    fmt,
    future::pending,
    sync::{Arc, Mutex},
    time::Duration,
};

use aws_smithy_runtime_api::client::{
    http::{HttpConnector, HttpConnectorFuture},
    orchestrator::{HttpRequest, HttpResponse},
};
use aws_smithy_types::body::SdkBody;
use hookline_platform::{aws::CALL_TIMEOUT, clock::Clock};
use serde_json::{Value, json};
use tokio::time::sleep;

use super::{Mishap, lambda::Caller, world::World};

/// A status and a body.
pub type Reply = (u16, String);

pub fn refusal(status: u16, name: &str) -> Reply {
    let reasons = json!([{"Code": "TransactionConflict"}]);
    (
        status,
        json!({"__type": name, "Message": "simulated", "CancellationReasons": reasons}).to_string(),
    )
}

pub struct Request {
    pub invocation: usize,
    pub operation: String,
    pub path: String,
    pub body: Value,
    pub mishap: Option<Mishap>,
}

pub struct Cloud {
    caller: Arc<Caller>,
    /// What the next try meets, for each call that has had one.
    tried: Mutex<HashMap<String, Option<Mishap>>>,
}

impl Cloud {
    pub fn new(caller: Arc<Caller>) -> Self {
        Self { caller, tried: Mutex::default() }
    }
}

impl fmt::Debug for Cloud {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Cloud")
    }
}

impl HttpConnector for Cloud {
    fn call(&self, request: HttpRequest) -> HttpConnectorFuture {
        let (caller, headers) = (self.caller.clone(), request.headers());
        let operation = headers
            .get("x-amz-target")
            .map_or("CreateSchedule", |target| target.rsplit('.').next().unwrap());
        let call = headers.get("amz-sdk-invocation-id").unwrap().to_owned();
        let mut tried = self.tried.lock().unwrap();
        let mishap = tried
            .get(&call)
            .copied()
            .unwrap_or_else(|| caller.world.mishap(caller.invocation(), operation));
        tried.insert(call, mishap.filter(|mishap| mishap.lasts()));
        let request = Request {
            invocation: caller.invocation(),
            operation: operation.to_owned(),
            path: request.uri().to_owned(),
            body: serde_json::from_slice(request.body().bytes().unwrap()).unwrap(),
            mishap,
        };
        HttpConnectorFuture::new(async move {
            let (status, body) = weather(&caller, request).await;
            Ok(HttpResponse::new(status.try_into().unwrap(), SdkBody::from(body)))
        })
    }
}

async fn weather(caller: &Caller, request: Request) -> Reply {
    let (world, mishap) = (caller.world.clone(), request.mishap);
    let on_the_way = match mishap {
        Some(Mishap::Fail) => return refusal(500, "InternalServerError"),
        Some(Mishap::Throttle) => return refusal(400, "ThrottlingException"),
        Some(Mishap::Conflict) if request.operation == "TransactWriteItems" => {
            return refusal(400, "TransactionCanceledException");
        }
        Some(Mishap::Conflict) => return refusal(400, "TransactionConflictException"),
        Some(Mishap::CrashBefore) => caller.die().await,
        Some(Mishap::Late) => CALL_TIMEOUT + world.up_to(10_000),
        Some(Mishap::Slow) => Duration::from_millis(500) + world.up_to(2000),
        _ => world.up_to(8),
    };
    // A request that has left is carried out, whatever becomes of its caller.
    let carried_out = caller.world.spawn(async move {
        sleep(on_the_way).await;
        world.answer(&request)
    });
    let reply = carried_out.await.unwrap();
    match mishap {
        Some(Mishap::CrashAfter) => caller.die().await,
        Some(Mishap::LostReply | Mishap::NoReply) => pending().await,
        _ => sleep(caller.world.up_to(8)).await,
    }
    reply
}

impl World {
    fn answer(&self, request: &Request) -> Reply {
        let (mut state, now) = (self.state(), self.now());
        match request.operation.as_str() {
            "SendMessageBatch" => state.send_messages(request, now),
            "SendMessage" => state.send_dead_letter(request),
            "CreateSchedule" => state.create_schedule(request, now),
            "GetSecretValue" => state.root_key.get(),
            "PutSecretValue" => state.root_key.put(&request.body),
            _ => state.call_table(request, now),
        }
    }
}

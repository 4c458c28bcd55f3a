use std::{
    fmt,
    sync::{Arc, Mutex, MutexGuard, mpsc},
};

use async_trait::async_trait;
use aws_smithy_runtime_api::client::{
    http::{HttpConnector, HttpConnectorFuture, SharedHttpConnector},
    orchestrator::{HttpRequest, HttpResponse},
};
use aws_smithy_types::body::SdkBody;
use hookline::local::Tap;
use hookline_domain::delivery::{FanoutWake, Heartbeat, QueueKind, Wake};
use hookline_platform::{
    Fault,
    queue::{Queue, WorkQueue},
};
use serde::de::DeserializeOwned;
use serde_json::json;

use crate::{
    dynamodb_local::DynamoDbLocal,
    meter::{Meter, Usage},
};

/// A call to the table, or to the queue: `Send`, `SendStep`, `SendHeartbeat` and `SendDeadLetter`.
pub struct Call {
    pub operation: String,
    pub body: String,
}

impl Call {
    pub fn is(&self, operation: &str, holding: &str) -> bool {
        self.operation == operation && self.body.contains(holding)
    }
}

/// What happens to a call instead of the usual.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effect {
    Fail,
    /// It is carried out, and then reported as failed.
    FailAfter,
    /// A transaction meets another write.
    Conflict,
    /// The queue takes a message and loses it, or a query finds nothing.
    Lose,
}

type Rule = Box<dyn FnMut(&Call) -> Option<Effect> + Send>;

#[derive(Default)]
struct State {
    rule: Option<Rule>,
    meter: Meter,
    is_express_closed: bool,
    second_opinion: Option<DynamoDbLocal>,
    /// Each call under way holds a clone.
    under_way: Arc<()>,
}

/// Sits where the SDK's HTTP client and the queue do, to count calls and to inject faults.
#[derive(Clone, Default)]
pub struct Taps(Arc<Mutex<State>>);

impl Taps {
    pub(crate) fn over(second_opinion: Option<DynamoDbLocal>) -> Self {
        Self(Arc::new(Mutex::new(State { second_opinion, ..State::default() })))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap()
    }

    /// Shows `rule` every call from now on.
    pub fn set(&self, rule: impl FnMut(&Call) -> Option<Effect> + Send + 'static) {
        self.state().rule = Some(Box::new(rule));
    }

    /// Fails the next `times` calls of an operation whose body holds some text.
    pub fn inject(&self, effect: Effect, mut times: usize, operation: &'static str, holding: &str) {
        let holding = holding.to_owned();
        self.set(move |call| {
            times = times.checked_sub(1).filter(|_| call.is(operation, &holding))?;
            Some(effect)
        });
    }

    /// From now on each batch of messages goes to the caller, and not to its queue.
    pub fn divert_messages<T: DeserializeOwned + Send + 'static>(&self) -> mpsc::Receiver<Vec<T>> {
        let (sent, diverted) = mpsc::channel();
        self.set(move |call| {
            (call.operation == "Send")
                .then(|| sent.send(serde_json::from_str(&call.body).unwrap()))
                .map(|_| Effect::Lose)
        });
        diverted
    }

    /// From now on no event takes the fast path.
    pub fn close_express_queue(&self) {
        self.state().is_express_closed = true;
    }

    pub fn fail_everything(&self) {
        self.set(|_| Some(Effect::Fail));
    }

    pub fn clear(&self) {
        self.state().rule = None;
    }

    /// The write units that DynamoDB would have billed so far.
    pub fn write_units(&self) -> usize {
        self.state().meter.units.written
    }

    /// The table's work since this was last asked.
    pub fn take_usage(&self) -> Usage {
        std::mem::take(&mut self.state().meter.usage)
    }

    fn effect(&self, call: &Call) -> Option<Effect> {
        self.state().rule.as_mut()?(call)
    }
}

impl Tap for Taps {
    fn table(&self, connector: SharedHttpConnector) -> SharedHttpConnector {
        let second_opinion = self.state().second_opinion.clone();
        let connector =
            second_opinion.into_iter().fold(connector, |embedded, one| one.before(embedded));
        SharedHttpConnector::new(Tapped(self.clone(), connector))
    }

    fn queue(&self, queue: Arc<dyn Queue>) -> Arc<dyn Queue> {
        Arc::new(Tapped(self.clone(), queue))
    }
}

#[derive(Clone)]
struct Tapped<T>(Taps, T);

impl<T> fmt::Debug for Tapped<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Tapped")
    }
}

fn error(status: u16, name: &str) -> HttpResponse {
    let reasons = json!([{"Code": "TransactionConflict"}]);
    let body = json!({"__type": format!("com.amazonaws.dynamodb.v20120810#{name}"), "Message": "injected", "CancellationReasons": reasons});
    HttpResponse::new(status.try_into().unwrap(), SdkBody::from(body.to_string()))
}

impl HttpConnector for Tapped<SharedHttpConnector> {
    fn call(&self, request: HttpRequest) -> HttpConnectorFuture {
        let Self(taps, inner) = self.clone();
        let operation =
            request.headers().get("x-amz-target").unwrap().rsplit('.').next().unwrap().to_owned();
        let call = Call {
            operation,
            body: String::from_utf8_lossy(request.body().bytes().unwrap()).into(),
        };
        HttpConnectorFuture::new(async move {
            let effect = taps.effect(&call);
            match effect {
                Some(Effect::Fail) => {
                    return Ok(error(400, "ProvisionedThroughputExceededException"));
                }
                Some(Effect::Conflict) => return Ok(error(400, "TransactionCanceledException")),
                Some(Effect::Lose) => {
                    return Ok(HttpResponse::new(200.try_into().unwrap(), SdkBody::from("{}")));
                }
                _ => {}
            }
            let under_way = taps.state().under_way.clone();
            let response = inner.call(request).await?;
            let most = taps.state().meter.usage.most_at_once.max(Arc::strong_count(&under_way) - 1);
            taps.state().meter.usage.most_at_once = most;
            taps.state().meter.count(
                &call.operation,
                &serde_json::from_str(&call.body).unwrap(),
                response.status().is_success(),
                response.body().bytes().unwrap(),
            );
            Ok(if effect == Some(Effect::FailAfter) {
                error(500, "InternalServerError")
            } else {
                response
            })
        })
    }
}

impl Tapped<Arc<dyn Queue>> {
    async fn pass(
        &self,
        operation: &str,
        wakes: &[impl serde::Serialize],
        send: impl Future<Output = Result<(), Fault>>,
    ) -> Result<(), Fault> {
        let fault = Err(Fault::unavailable("the queue", "injected"));
        match self.0.effect(&Call { operation: operation.into(), body: json!(wakes).to_string() }) {
            None => send.await,
            Some(Effect::Lose) => Ok(()),
            Some(Effect::FailAfter) => send.await.and(fault),
            Some(Effect::Fail | Effect::Conflict) => fault,
        }
    }
}

#[async_trait]
impl Queue for Tapped<Arc<dyn Queue>> {
    async fn send(&self, wakes: &[Wake], delay_seconds: u16) -> Result<(), Fault> {
        self.pass("Send", wakes, self.1.send(wakes, delay_seconds)).await
    }

    async fn send_dead_letter(&self, wake: &Wake) -> Result<(), Fault> {
        self.pass("SendDeadLetter", std::slice::from_ref(wake), self.1.send_dead_letter(wake)).await
    }

    async fn send_heartbeat(&self, heartbeat: &Heartbeat) -> Result<(), Fault> {
        let send = self.1.send_heartbeat(heartbeat);
        self.pass("SendHeartbeat", std::slice::from_ref(heartbeat), send).await
    }

    fn concurrency(&self, queue: QueueKind) -> Option<usize> {
        self.1.concurrency(queue)
    }

    fn has_express_queue(&self) -> bool {
        !self.0.state().is_express_closed
    }

    fn work_queue(&self) -> Option<&dyn WorkQueue> {
        Some(self)
    }
}

#[async_trait]
impl WorkQueue for Tapped<Arc<dyn Queue>> {
    async fn send_step(&self, wake: &FanoutWake, delay_seconds: u16) -> Result<(), Fault> {
        let send = self.1.work_queue().unwrap().send_step(wake, delay_seconds);
        self.pass("SendStep", std::slice::from_ref(wake), send).await
    }
}

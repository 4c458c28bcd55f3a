//! A caller's own implementation of each public trait, and Hookline's that involve other
//! crates' types or references.

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicU64, Ordering},
};

use async_trait::async_trait;
use aws_smithy_runtime_api::client::http::SharedHttpConnector;
use axum::{Extension, Json, extract::Request, response::NoContent};
use hookline::local::Tap;
use hookline_domain::{
    attempt::NoResponse,
    controls::{HasPrivate, Private},
    ids::TriggerId,
    ladder::Wait,
    pass::PassToken,
    provider::Provider,
    server_id::ServerId,
    time::Moment,
    wake::Wake,
    webhook_url::WebhookUrl,
};
use hookline_http::{
    App, Created, Describe, Id, Origin, Problem, Reply, Route, openapi::Operation,
};
use hookline_platform::{
    Fault,
    clock::Clock,
    outbound::{Network, Stream},
    queue::Queue,
    scheduler::Scheduler,
    vault::RootKeyStore,
};
use secrecy::SecretString;
use tokio::{
    io::{AsyncRead, AsyncWrite, DuplexStream},
    net::TcpStream,
};

use crate::implements;

/// Moves by a millisecond at each reading.
pub struct TickingClock(pub AtomicU64);

impl Clock for TickingClock {
    fn now(&self) -> Moment {
        Moment::from_millis(self.0.fetch_add(1, Ordering::SeqCst))
    }
}

/// Keeps the messages that it is given.
#[derive(Default)]
pub struct Messages(pub Mutex<Vec<Wake>>);

#[async_trait]
impl Queue for Messages {
    async fn send(&self, wakes: &[Wake], _delay_seconds: u16) -> Result<(), Fault> {
        self.0.lock().unwrap().extend_from_slice(wakes);
        Ok(())
    }

    async fn send_dead_letter(&self, wake: &Wake) -> Result<(), Fault> {
        self.0.lock().unwrap().push(wake.clone());
        Ok(())
    }
}

#[async_trait]
impl Scheduler for Messages {
    async fn schedule(&self, wake: &Wake, _at: Moment) -> Result<(), Fault> {
        self.0.lock().unwrap().push(wake.clone());
        Ok(())
    }
}

pub struct KeyInMemory(pub Mutex<SecretString>);

#[async_trait]
impl RootKeyStore for KeyInMemory {
    async fn load(&self) -> Result<SecretString, Fault> {
        Ok(self.0.lock().unwrap().clone())
    }

    async fn save(&self, json: &SecretString, _version: u32) -> Result<(), Fault> {
        *self.0.lock().unwrap() = json.clone();
        Ok(())
    }
}

/// Connects to one port of the loopback address, whatever the URL says.
pub struct Loopback(pub u16);

#[async_trait]
impl Network for Loopback {
    async fn connect(&self, _url: &WebhookUrl) -> Result<Box<dyn Stream>, NoResponse> {
        let socket = TcpStream::connect(("127.0.0.1", self.0)).await;
        Ok(Box::new(socket.map_err(|_| NoResponse::Refused)?))
    }
}

/// Keeps the connector to the embedded table.
#[derive(Default)]
pub struct TableConnector(pub Mutex<Option<SharedHttpConnector>>);

impl Tap for TableConnector {
    fn table(&self, connector: SharedHttpConnector) -> SharedHttpConnector {
        self.0.lock().unwrap().insert(connector).clone()
    }

    fn queue(&self, queue: Arc<dyn Queue>) -> Arc<dyn Queue> {
        queue
    }
}

/// Has only the methods that a trait requires.
#[derive(Clone)]
struct Minimal(Private);

impl Tap for Minimal {}

impl Describe for Minimal {}

impl HasPrivate for Minimal {
    fn private_values(&mut self) -> Vec<(String, &mut Private)> {
        vec![(String::new(), &mut self.0)]
    }
}

/// Replaces the methods that a trait provides.
#[derive(Clone)]
struct Overriding;

impl Describe for Overriding {
    fn describe(_: &mut Operation) {}
}

impl HasPrivate for Overriding {
    fn private_values(&mut self) -> Vec<(String, &mut Private)> {
        Vec::new()
    }

    fn masked(self) -> Self {
        self
    }

    fn unmasked(self, present: Option<Self>) -> Option<Self> {
        present
    }
}

implements!(Arc<dyn Clock> => Send, Sync);
implements!(Arc<dyn Network> => Send, Sync);
implements!(Arc<dyn Queue> => Send, Sync);
implements!(Arc<dyn RootKeyStore> => Send, Sync);
implements!(Arc<dyn Scheduler> => Send, Sync);
implements!(Box<dyn Stream> => AsyncRead, AsyncWrite, Send, Unpin);
implements!(DuplexStream => Stream);
implements!(() => Tap);
implements!(u32 => From<Wait>);
implements!(App => Describe);
implements!(Extension<()> => Describe);
implements!(Json<String> => Describe);
implements!(NoContent => Describe);
implements!(Request => Describe);
implements!(Result<NoContent, Problem> => Describe);

const _: fn(&str) -> PassToken = |text| From::from(text);
const _: fn(&Provider) -> ServerId = |provider| From::from(provider);

/// The bound on a handler is a trait that callers cannot name, so this passes handlers instead.
fn route_new(line: &str, summary: &str) -> [Route; 2] {
    async fn short(_: App) -> NoContent {
        NoContent
    }
    async fn long(_: App, _: Origin, _: Id<TriggerId>, _: Request) -> Reply<Created<String>> {
        Ok(Created(String::new()))
    }
    [Route::new(line, summary, short), Route::new(line, summary, long)]
}

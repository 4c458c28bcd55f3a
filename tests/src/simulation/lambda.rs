//! Lambda: instances that are kept warm, time out, and die.

use std::{
    sync::{
        Arc, OnceLock,
        atomic::{AtomicUsize, Ordering},
    },
    time::Duration,
};

use aws_config::{BehaviorVersion, Region, SdkConfig};
use aws_sdk_dynamodb::config::{
    Credentials, SharedCredentialsProvider, StalledStreamProtectionConfig,
};
use aws_smithy_runtime_api::client::http::{SharedHttpConnector, http_client_fn};
use axum::Router;
use hookline::local::TABLE;
use hookline_platform::{
    aws::{self, Stack},
    clock::Clock,
    config::Variables,
    outbound::Outbound,
};
use hookline_service::Service;
use tokio::sync::Notify;

use super::{cloud::Cloud, world::World};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Function {
    /// `api` and `inbound`.
    Gateway,
    Fanout,
    Sender,
    Sweeper,
    /// The command line, with AWS credentials.
    Operator,
}

impl Function {
    fn timeout(self) -> Duration {
        Duration::from_secs(match self {
            Self::Gateway => 29,
            Self::Sender => 30,
            Self::Sweeper => 90,
            Self::Fanout | Self::Operator => 300,
        })
    }
}

/// An instance, as what it calls sees it.
pub struct Caller {
    pub world: Arc<World>,
    invocation: AtomicUsize,
    death: Notify,
}

impl Caller {
    pub fn invocation(&self) -> usize {
        self.invocation.load(Ordering::Relaxed)
    }

    pub fn kill(&self) {
        self.death.notify_one();
    }

    pub async fn die<T>(&self) -> T {
        self.kill();
        std::future::pending().await
    }
}

#[derive(Clone)]
pub struct Instance {
    pub service: Arc<Service>,
    router: Arc<OnceLock<Router>>,
    caller: Arc<Caller>,
}

fn variable(name: &str) -> Option<String> {
    let values = [
        ("_URL", "http://127.0.0.1/queue"),
        ("_ARN", "arn:aws"),
        ("TABLE", TABLE),
        ("STACK", "s"),
        ("GROUP", "g"),
    ];
    values.into_iter().find(|(end, _)| name.ends_with(end)).map(|(_, value)| value.to_owned())
}

impl Instance {
    fn start(world: &Arc<World>) -> Self {
        // The SDK keeps one budget of retries for each region in a process, and an instance has its own.
        static STARTED: AtomicUsize = AtomicUsize::new(0);
        let caller =
            Arc::new(Caller { world: world.clone(), invocation: 0.into(), death: Notify::new() });
        let connector = SharedHttpConnector::new(Cloud::new(caller.clone()));
        let sdk = SdkConfig::builder()
            .behavior_version(BehaviorVersion::latest())
            .region(Region::new(format!("instance-{}", STARTED.fetch_add(1, Ordering::Relaxed))))
            .endpoint_url("http://127.0.0.1")
            .credentials_provider(SharedCredentialsProvider::new(Credentials::new(
                "a",
                "b",
                None,
                None,
                "simulation",
            )))
            .stalled_stream_protection(StalledStreamProtectionConfig::disabled())
            .timeout_config(aws::timeouts())
            .retry_config(aws::retries())
            .http_client(http_client_fn(move |_, _| connector.clone()))
            .build();
        let outbound = Outbound::over(super::receivers::Receivers(caller.clone()));
        let platform = Stack::read(&Variables(&variable)).unwrap().connect_with(
            &sdk,
            world.clone(),
            world.product_rng.clone(),
            outbound,
        );
        Self { service: Arc::new(Service::new(platform)), router: Arc::default(), caller }
    }

    pub fn router(&self) -> Router {
        let routes = || hookline_api::routes().merge(hookline_inbound::routes());
        self.router.get_or_init(|| hookline_http::router(routes(), self.service.clone())).clone()
    }
}

impl World {
    /// Gives the invocation's number, and the handler's reply unless the function died or timed out.
    pub async fn invoke<F: Future>(
        self: &Arc<Self>,
        function: Function,
        handler: impl FnOnce(Instance) -> F,
    ) -> (usize, Option<F::Output>) {
        let warm = self.state().warm.entry(function).or_default().pop();
        let instance = warm.unwrap_or_else(|| Instance::start(self));
        let number = self.state().ledger.begin(function, self.now());
        instance.caller.invocation.store(number, Ordering::Relaxed);
        let reply = tokio::select! {
            biased;
            () = instance.caller.death.notified() => None,
            () = tokio::time::sleep(function.timeout()) => None,
            reply = Box::pin(handler(instance.clone())) => Some(reply),
        };
        let mut state = self.state();
        state.ledger.end(number, self.now(), reply.is_none());
        state.warm.entry(function).or_default().extend(reply.is_some().then_some(instance));
        (number, reply)
    }
}

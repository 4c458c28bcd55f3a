//! `hookline_platform`: the items that the other files of this folder leave.

use std::{
    fmt::{Debug, Display},
    str::FromStr,
    sync::Arc,
    time::Duration,
};

use aws_config::SdkConfig;
use aws_smithy_types::{retry::RetryConfig, timeout::TimeoutConfig};
use hookline_domain::{
    attempt::{NoResponse, Response},
    egress::{EgressPolicy, Networks},
    profile::Header,
    secret::Sealed,
    text::Invalid,
    time::Moment,
    wake::Wake,
    webhook_url::WebhookUrl,
};
use hookline_platform::{
    Fault, Platform,
    aws::Stack,
    clock::{Clock, SystemClock},
    config::{ConfigError, Settings, Variables},
    dice::Dice,
    metrics::{Metric, Metrics},
    outbound::{Network, Outbound, PrivateCa},
    queue::Queue,
    scheduler::Scheduler,
    table::Table,
    vault::{RootKeyStore, Vault},
};
use rand::rngs::StdRng;
use secrecy::SecretString;
use serde_json::Value;
use tokio::time::Instant;
use tracing_subscriber::filter::Targets;

use crate::{implements, sendable};

const _: Duration = hookline_platform::aws::CALL_TIMEOUT;

const _: fn() -> TimeoutConfig = hookline_platform::aws::timeouts;

const _: fn() -> RetryConfig = hookline_platform::aws::retries;

const _: fn(&Variables<'_>) -> Result<SdkConfig, ConfigError> =
    hookline_platform::aws::function_sdk;

implements!(Stack => Debug, Send, Sync);

fn stack_fields(value: Stack) {
    let _: String = value.name;
}

const _: fn(&Variables<'_>) -> Result<Stack, ConfigError> = Stack::read;
const _: fn(Stack, &SdkConfig) -> Platform = Stack::connect;
const _: fn(Stack, &SdkConfig, Arc<dyn Clock>, Dice, Outbound) -> Platform = Stack::connect_with;

implements!(SystemClock => Clock, Copy, Debug, Send, Sync);
const _: SystemClock = SystemClock;

implements!(ConfigError => Debug, Display, Send, Sync, std::error::Error);

implements!(Variables<'static> => Send, Sync);

fn variables_fields<'a>(value: Variables<'a>) {
    let _: &'a (dyn Fn(&str) -> Option<String> + Sync) = value.0;
}

fn variables_filled_in<'a>(value: Variables<'a>) -> Variables<'a> {
    Variables(value.0)
}

const _: Variables<'static> = Variables::ENVIRONMENT;

fn variables_optional<T: FromStr<Err: Display>>(
    this: &Variables<'_>,
    variable: &'static str,
) -> Result<Option<T>, ConfigError> {
    Variables::optional::<T>(this, variable)
}

fn variables_required(
    this: &Variables<'_>,
    variable: &'static str,
    prefix: &str,
) -> Result<String, ConfigError> {
    Variables::required(this, variable, prefix)
}

implements!(Settings => Clone, Debug, Send, Sync);

fn settings_fields(value: Settings) {
    let _: Duration = value.retention;
    let _: u32 = value.rate_limit;
    let _: EgressPolicy = value.egress;
    let _: PrivateCa = value.private_ca;
}

fn settings_filled_in(value: Settings) -> Settings {
    Settings {
        retention: value.retention,
        rate_limit: value.rate_limit,
        egress: value.egress,
        private_ca: value.private_ca,
    }
}

const _: fn(&Variables<'_>, fn(Networks) -> EgressPolicy) -> Result<Settings, ConfigError> =
    Settings::read;

implements!(Dice => Clone, Default, Send, Sync);
const _: fn(u64) -> Dice = Dice::seeded;

fn dice_roll<T>(this: &Dice, draw: impl FnOnce(&mut StdRng) -> T) -> T {
    Dice::roll(this, draw)
}

const _: fn() -> Targets = hookline_platform::logs::filter;

const _: fn() = hookline_platform::logs::write_json;

const _: &str = hookline_platform::metrics::NAMESPACE;

implements!(Metric => Copy, Debug, Ord, Send, Sync);

fn metric_variants() {
    let _ = [
        Metric::EventsAccepted,
        Metric::AttemptsSucceeded,
        Metric::AttemptsFailed,
        Metric::DeadLettered,
        Metric::TriggersStopped,
        Metric::HeldNearExpiry,
        Metric::OverdueWoken,
        Metric::NoticesRejected,
        Metric::NoticesUnparseable,
        Metric::NoticesDeferred,
        Metric::Faults,
        Metric::ItemsSkipped,
        Metric::AttemptDuration,
        Metric::FirstAttemptLatency,
    ];
}

implements!(Metrics => Debug, Default, Send, Sync);
const _: fn(&Metrics, Metric, u64) = Metrics::add;
const _: fn(&Metrics, &str, &Fault) = Metrics::fault;
const _: fn(&Metrics, &Fault) = Metrics::skipped;
const _: fn(&Metrics, Metric) -> u64 = Metrics::sum;
const _: fn(&Metrics, &str, Moment) -> Option<Value> = Metrics::take_line;

implements!(PrivateCa => Clone, Debug, Default, FromStr<Err = Invalid>, Send, Sync);

implements!(Outbound => Send, Sync);
const _: fn(&Settings) -> Outbound = Outbound::new;

fn outbound_over(network: impl Network + 'static) -> Outbound {
    Outbound::over(network)
}

async fn outbound_post(
    this: &Outbound,
    url: &WebhookUrl,
    headers: &[Header],
    body: String,
    deadline: Instant,
) -> Result<Response, NoResponse> {
    sendable(Outbound::post(this, url, headers, body, deadline)).await
}

async fn outbound_ask(
    this: &Outbound,
    url: &WebhookUrl,
    headers: &[Header],
    body: Option<String>,
    deadline: Instant,
) -> Result<Response, NoResponse> {
    sendable(Outbound::ask(this, url, headers, body, deadline)).await
}

const _: Duration = hookline_platform::queue::MAX_DELAY;

const _: usize = hookline_platform::queue::MAX_BATCH;

const _: fn(&Wake, Moment) -> String = hookline_platform::scheduler::schedule_name;

const _: fn() -> SecretString = hookline_platform::vault::new_root_key;

implements!(Vault => Send, Sync);
const _: fn(Arc<dyn RootKeyStore>) -> Vault = Vault::new;

async fn vault_read_key(this: &Vault) -> Result<(), Fault> {
    sendable(Vault::read_key(this)).await
}

async fn vault_seal(this: &Vault, owner: &str, secret: &str) -> Result<Sealed, Fault> {
    sendable(Vault::seal(this, owner, secret)).await
}

async fn vault_open(this: &Vault, owner: &str, sealed: &Sealed) -> Result<SecretString, Fault> {
    sendable(Vault::open(this, owner, sealed)).await
}

async fn vault_add_version(this: &Vault) -> Result<u32, Fault> {
    sendable(Vault::add_version(this)).await
}

implements!(Fault => Clone, Debug, Display, Send, Sync, std::error::Error);

fn fault_variant_fields(value: Fault) {
    match value {
        Fault::Unavailable { call, cause, .. } => {
            let _: &'static str = call;
            let _: String = cause;
            let _ = Fault::Unavailable { call, cause };
        }
        Fault::Unreadable(first, ..) => {
            let _: String = first;
            let _ = Fault::Unreadable(first);
        }
        _ => {}
    }
}

fn fault_unavailable(call: &'static str, cause: impl Into<String>) -> Fault {
    Fault::unavailable(call, cause)
}

const _: fn(&'static str, &(dyn std::error::Error + 'static)) -> Fault = Fault::of;

implements!(Platform => Send, Sync);

fn platform_fields(value: Platform) {
    let _: Arc<dyn Clock> = value.clock;
    let _: Dice = value.dice;
    let _: Outbound = value.outbound;
    let _: Table = value.table;
    let _: Arc<dyn Queue> = value.queue;
    let _: Arc<dyn Scheduler> = value.scheduler;
    let _: Vault = value.vault;
    let _: Arc<Metrics> = value.metrics;
    let _: Settings = value.settings;
}

fn platform_filled_in(value: Platform) -> Platform {
    Platform {
        clock: value.clock,
        dice: value.dice,
        outbound: value.outbound,
        table: value.table,
        queue: value.queue,
        scheduler: value.scheduler,
        vault: value.vault,
        metrics: value.metrics,
        settings: value.settings,
    }
}

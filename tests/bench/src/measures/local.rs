//! The real `hookline dev` on this machine's disk, from a publisher to a receiver.

use std::time::Duration;

use dynoxide::Database;
use futures::{StreamExt, stream};
use hookline::local::{TABLE, operate};
use hookline_tests::{Api, Dev, Setup, earlier};
use serde_json::json;
use tempfile::TempDir;
use tokio::{
    task::JoinSet,
    time::{Instant, sleep_until},
};

use crate::{
    Options,
    load::Load,
    receiver::Receiver,
    report::{heading, milliseconds, percentile, row},
};

/// The event, and the delivery as made, claimed and recorded.
const WRITES_FOR_AN_EVENT: u32 = 4;
const PUBLISHERS: usize = 16;
const DELIVERIES_A_SECOND: u32 = 50;

struct Service {
    dev: Dev,
    receiver: Receiver,
    _folder: TempDir,
}

impl Service {
    async fn start(load: Load) -> Self {
        let (folder, receiver) = (tempfile::tempdir().unwrap(), Receiver::plain(load).await);
        let dev = Dev::start(&folder.path().join("data"), &[]);
        load.subscribe(&dev.api, &receiver.url).await;
        Self { dev, receiver, _folder: folder }
    }
}

pub async fn measure(options: &Options) {
    let load = options.scaled(Load { events: 3000, answer_time: Duration::ZERO, ..Load::STANDARD });
    let mut rounds = Vec::new();
    for _ in 0..options.fewer(3) {
        rounds.push((flat_out(load).await, writes_alone(load).await));
    }
    let (ours, ceiling): (Vec<_>, Vec<_>) = rounds.into_iter().unzip();
    let [ours, ceiling] =
        [ours, ceiling].map(|times| load.events as f64 / percentile(50, times).as_secs_f64());
    heading("Local mode, flat out", &["Events a second", "Ceiling", "Share"]);
    row(format!("{ours:.0}"), [format!("{ceiling:.0}"), format!("{:.0}%", 100.0 * ours / ceiling)]);

    heading("Local mode, at 50 deliveries a second", &["Load", "p50", "p99"]);
    for load in [Load::STANDARD].into_iter().chain(Load::SWEEP) {
        let latencies = paced(options.scaled(Load { events: 600 / load.triggers, ..load })).await;
        row(
            load.name,
            [50, 99].map(|percent| milliseconds(percentile(percent, latencies.clone()))),
        );
    }
}

async fn publish(api: Api, (path, body): (&str, String)) {
    api.send("POST", path, body).await.expect(202);
}

/// From the first publish to the last arrival.
async fn flat_out(load: Load) -> Duration {
    let (service, began) = (Service::start(load).await, Instant::now());
    let requests = stream::iter(load.requests());
    requests
        .for_each_concurrent(PUBLISHERS, |request| publish(service.dev.api.clone(), request))
        .await;
    service.receiver.account_for(&load).await.into_iter().map(|(_, at)| at - began).max().unwrap()
}

/// How long the embedded table alone takes for as many writes as `load` needs at least.
async fn writes_alone(load: Load) -> Duration {
    let hookline = Setup::default().serve().await;
    hookline.post("/v1/events", load.event(0)).await.expect(202);
    let event = hookline.item("evt#");
    let put = |n| json!({"TableName": TABLE, "Item": earlier(&event, n)}).to_string();
    let puts = Vec::from_iter((1..=load.events as u64).map(put));
    // Opened anew, it flushes each write by itself.
    let table =
        Database::new(hookline.folder.path().join("table.sqlite").to_str().unwrap()).unwrap();
    let began = Instant::now();
    for put in puts {
        operate(&table, "PutItem", put.as_bytes()).unwrap();
    }
    began.elapsed() * WRITES_FOR_AN_EVENT
}

/// Each delivery's time from when its event was to be sent, so that a stall cannot hide its own cost.
async fn paced(load: Load) -> Vec<Duration> {
    let (service, began) = (Service::start(load).await, Instant::now());
    let planned = |event: usize| {
        began + Duration::from_secs((event * load.triggers) as u64) / DELIVERIES_A_SECOND
    };
    let mut under_way = JoinSet::new();
    for (event, request) in load.requests().enumerate() {
        sleep_until(planned(event)).await;
        under_way.spawn(publish(service.dev.api.clone(), request));
    }
    under_way.join_all().await;
    service
        .receiver
        .account_for(&load)
        .await
        .into_iter()
        .map(|(event, at)| at - planned(event))
        .collect()
}

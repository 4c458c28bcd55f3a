//! The public items of `hookline`.

use std::{
    fmt::Debug,
    fs::File,
    path::{Path, PathBuf},
    process::ExitCode,
    sync::Arc,
};

use dynoxide::{Database, DynoxideError};
use hookline::local::{Credentials, Folder, Local, LocalQueue, Stream, Tap};
use hookline_domain::{
    ids::{OrgId, ProjectId},
    time::Moment,
    wake::Wake,
};
use hookline_platform::{
    clock::Clock, config::Settings, queue::Queue, scheduler::Scheduler, vault::RootKeyStore,
};
use hookline_service::{Service, accounts::NewOrg};
use serde::{Serialize, de::DeserializeOwned};
use tokio::net::TcpListener;

use crate::{implements, sendable};

const _: fn() -> clap::Command = hookline::commands::definition;

async fn commands_main() -> ExitCode {
    sendable(hookline::commands::main()).await
}

implements!(Credentials => Clone, DeserializeOwned, Send, Serialize, Sync);

fn credentials_fields(value: Credentials) {
    let _: String = value.url;
    let _: OrgId = value.org_id;
    let _: ProjectId = value.project_id;
    let _: String = value.live_key;
    let _: String = value.test_key;
}

const _: &str = Credentials::FILE;
const _: fn(String, NewOrg) -> Credentials = Credentials::new;

const _: &str = hookline::local::TABLE;

const _: fn(&Database, &str, &[u8]) -> Result<String, DynoxideError> = hookline::local::operate;

implements!(Folder => Clone, Debug, RootKeyStore, Send, Sync);
const _: fn(&Path) -> anyhow::Result<Folder> = Folder::create;
const _: fn(&Path) -> anyhow::Result<Folder> = Folder::existing;
const _: fn(&Folder) -> anyhow::Result<File> = Folder::lock;
const _: fn(&Folder, &str) -> PathBuf = Folder::path;

implements!(LocalQueue => Queue, Scheduler, Send, Sync);
const _: fn(&LocalQueue) -> bool = LocalQueue::is_idle;
const _: fn(&LocalQueue) -> Vec<(Moment, Wake)> = LocalQueue::waiting;
const _: fn(&LocalQueue) -> Vec<Wake> = LocalQueue::take_dead_letters;

implements!(Stream => Send, Sync);
const _: fn(&Stream) -> bool = Stream::is_empty;
const _: fn(&Stream) -> aws_lambda_events::dynamodb::Event = Stream::peek;

implements!(Local => Clone, Send, Sync);

fn local_fields(value: Local) {
    let _: Arc<Service> = value.service;
    let _: Arc<LocalQueue> = value.queue;
    let _: Arc<Stream> = value.stream;
    let _: Database = value.database;
}

async fn local_work(this: &Local) {
    sendable(Local::work(this)).await
}

async fn local_open(
    folder: Folder,
    settings: Settings,
    clock: Arc<dyn Clock>,
    tap: &impl Tap,
) -> anyhow::Result<Local> {
    Local::open(folder, settings, clock, tap).await
}

async fn local_serve(this: &Local, listener: TcpListener) -> anyhow::Result<Credentials> {
    sendable(Local::serve(this, listener)).await
}

async fn local_stop(this: &Local) {
    sendable(Local::stop(this)).await
}

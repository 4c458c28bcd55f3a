//! The table. Only this module knows keys and attribute names; `keys` gives the layout.

mod accounts;
mod attempts;
mod batch;
mod call_counts;
mod connections;
mod deliveries;
mod directory;
mod events;
mod health;
mod idempotency;
mod item;
mod jobs;
mod keys;
mod lines;
mod passes;
mod read;
mod receipts;
mod schema;
mod trigger_changes;
mod triggers;
mod turns;
mod walk;
mod write;

use std::sync::Arc;

use aws_sdk_dynamodb::Client;
use futures::future::BoxFuture;

use crate::{Fault, clock::Clock, dice::Dice, metrics::Metrics};

pub use self::{
    batch::Batch,
    deliveries::Watched,
    events::event_in_stream,
    idempotency::Publication,
    item::Stored,
    keys::STREAMED_PREFIX,
    receipts::Receipt,
    trigger_changes::{Refusal, TriggerChange},
    turns::{Book, BookName},
    walk::Order,
};

/// A call of the SDK. As an `async fn`, its large future would be compiled again in each crate that awaits it.
type Pending<'a, T> = BoxFuture<'a, Result<T, Fault>>;

/// The one DynamoDB table. Reads are consistent, but for those of an index.
#[derive(Clone)]
pub struct Table {
    client: Client,
    name: String,
    clock: Arc<dyn Clock>,
    dice: Dice,
    metrics: Arc<Metrics>,
}

impl Table {
    /// The table called `name`. The clock tells which items have expired and only await deletion.
    pub fn new(
        client: Client,
        name: String,
        clock: Arc<dyn Clock>,
        dice: Dice,
        metrics: Arc<Metrics>,
    ) -> Self {
        Self { client, name, clock, dice, metrics }
    }
}

/// The part of a list that a caller wants.
#[derive(Debug, Clone, Default)]
pub struct Window {
    /// The most entries.
    pub limit: usize,
    /// The position after which they begin.
    pub after: Option<String>,
    /// How many entries are passed over first. Only lists that are read whole take one.
    pub offset: usize,
}

/// A part of a list.
#[derive(Debug)]
pub struct Page<T> {
    /// The entries, each with its position.
    pub entries: Vec<(String, T)>,
    /// The position after which the list goes on, if it does.
    pub next: Option<String>,
}

impl<T> Page<T> {
    /// The entries, without their positions.
    pub fn values(&self) -> impl Iterator<Item = &T> {
        self.entries.iter().map(|(_, value)| value)
    }
}

/// The length of a list.
#[derive(Debug, Clone, Copy)]
pub struct Total {
    /// The entries that were counted.
    pub count: usize,
    /// Whether counting stopped before the end.
    pub is_capped: bool,
}

/// A part of a list, newest first, and the length of the whole.
pub type Listing<T> = (Page<T>, Total);

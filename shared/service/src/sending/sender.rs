//! Answering a batch of wake-up calls.

use std::sync::{Mutex, PoisonError};

use futures::future::join_all;
use hookline_domain::{delivery::Wake, value::Moment};
use hookline_platform::{
    Fault, clock::Clock, metrics::Metrics, outbound::Outbound, queue::Queue, rng::Rng, table::Table,
};

use super::{HealthRecorder, OrderingQueues, RateLimiter, TokenSource, batch::SendBatch};
use crate::{dispatch::Dispatcher, publishing::SystemEvents, secrets::SecretStore};

/// This many of the scheduler's messages for one trigger in a batch are a crowd.
const CROWD: usize = 4;

/// Makes the attempts that messages call for.
#[derive(Clone, Copy)]
pub struct Sender<'a> {
    pub(crate) table: &'a Table,
    pub(crate) clock: &'a dyn Clock,
    pub(crate) rng: &'a Rng,
    pub(crate) metrics: &'a Metrics,
    pub(crate) outbound: &'a Outbound,
    pub(crate) queue: &'a dyn Queue,
    pub(crate) claims_from: Moment,
    pub(crate) secrets: SecretStore<'a>,
    pub(crate) dispatcher: Dispatcher<'a>,
    pub(crate) system_events: SystemEvents<'a>,
    pub(crate) health: HealthRecorder<'a>,
    pub(crate) ordering: OrderingQueues<'a>,
    pub(crate) rate_limiter: RateLimiter<'a>,
    pub(crate) tokens: TokenSource<'a>,
}

impl Sender<'_> {
    /// Answers each call, in parallel so that a slow receiver delays no other. A call that gives
    /// a fault must come again; it has used no attempt.
    pub async fn send(&self, wakes: &[Wake]) -> Vec<Result<(), Fault>> {
        let batch = match self.table.batch(wakes).await {
            Ok(batch) => SendBatch {
                sender: self,
                batch,
                counted: Mutex::default(),
                probed: Mutex::default(),
            },
            Err(fault) => return vec![Err(fault); wakes.len()],
        };
        let answers =
            join_all(wakes.iter().map(|wake| batch.answer(wake, is_in_crowd(wake, wakes)))).await;
        self.health
            .record_health(batch.counted.into_inner().unwrap_or_else(PoisonError::into_inner))
            .await;
        answers
    }
}

fn is_in_crowd(wake: &Wake, batch: &[Wake]) -> bool {
    let is_alike =
        |other: &&Wake| other.scheduled && other.delivery.trigger == wake.delivery.trigger;
    wake.scheduled && batch.iter().filter(is_alike).count() >= CROWD
}

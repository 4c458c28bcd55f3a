//! Fan-out, and the parts that it works with.

use hookline_platform::{
    Fault, clock::Clock, metrics::Metrics, queue::WorkQueue, rng::Rng, table::Table,
};

use super::SenderShares;
use crate::{
    deletions::Deletions, dispatch::Dispatcher, ordering::OrderingQueues, retention::Retention,
};

/// Fan-out stopped short.
#[derive(Debug)]
pub struct Interrupted {
    /// The first event that may lack a delivery or a message. Every one before it is done.
    pub position: usize,
    pub fault: Fault,
}

/// Turns events into deliveries and their first messages.
#[derive(Clone, Copy)]
pub struct Fanout<'a> {
    pub(crate) table: &'a Table,
    pub(crate) clock: &'a dyn Clock,
    pub(crate) rng: &'a Rng,
    pub(crate) metrics: &'a Metrics,
    pub(crate) work_queue: Option<&'a dyn WorkQueue>,
    pub(crate) shares: SenderShares<'a>,
    pub(crate) deletions: Deletions<'a>,
    pub(crate) retention: Retention<'a>,
    pub(crate) dispatcher: Dispatcher<'a>,
    pub(crate) ordering: OrderingQueues<'a>,
}

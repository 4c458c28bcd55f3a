//! Writing a connection's request log.

use std::{fmt::Display, time::Duration};

use base64::{Engine, prelude::BASE64_STANDARD};
use hookline_domain::{
    inbound::{Connection, LoggedRequest, Outcome},
    value::{ConnectionId, EventId, RequestId},
};
use hookline_platform::{
    Fault,
    clock::Clock,
    metrics::{Metric, Metrics},
    table::Table,
};

use crate::{cache::Cache, publishing::EventFactory, retention::Retention};

/// Anyone who knows the URL can be rejected, so only this many a minute are logged for a
/// connection.
const MAX_REJECTIONS: u64 = 20;

/// In base64, this much of a body still fits an item.
const MAX_BODY: usize = 256 * 1024;
const MAX_EVENT_IDS: usize = 100;

/// What is to be logged of a request.
#[derive(Clone)]
pub(super) struct Entry {
    outcome: Outcome,
    reason: Option<String>,
    body: Option<Vec<u8>>,
}

impl Entry {
    pub fn of(outcome: Outcome) -> Self {
        Self { outcome, reason: None, body: None }
    }

    pub fn because(outcome: Outcome, reason: impl Display) -> Self {
        Self { reason: Some(reason.to_string()), ..Self::of(outcome) }
    }

    pub fn unparseable(reason: impl Display, body: &[u8]) -> Self {
        Self { body: Some(body.to_vec()), ..Self::because(Outcome::Unparseable, reason) }
    }
}

/// Logs what came of each request to a connection.
#[derive(Clone, Copy)]
pub(crate) struct RequestLog<'a> {
    pub(crate) table: &'a Table,
    pub(crate) clock: &'a dyn Clock,
    pub(crate) metrics: &'a Metrics,
    pub(crate) flooded: &'a Cache<ConnectionId, ()>,
    pub(crate) retention: Retention<'a>,
    pub(crate) event_factory: EventFactory<'a>,
}

impl RequestLog<'_> {
    /// It fails only where the log would have been the one copy of an authentic body.
    pub(super) async fn record(
        &self,
        connection: &Connection,
        request_id: &RequestId,
        Entry { outcome, reason, body }: Entry,
        mut event_ids: Vec<EventId>,
    ) -> Result<(), Fault> {
        let metric = match outcome {
            Outcome::Rejected => Some(Metric::NoticesRejected),
            Outcome::Unparseable | Outcome::TooLarge => Some(Metric::NoticesUnparseable),
            Outcome::Unavailable => Some(Metric::NoticesDeferred),
            Outcome::Accepted | Outcome::Duplicate | Outcome::Ignored => None,
        };
        if let Some(metric) = metric {
            self.metrics.add(metric, 1);
            tracing::warn!(%request_id, connection_id = %connection.id, tenant = %connection.tenant, %outcome, "notice not taken");
        }
        let event_count = event_ids.len();
        event_ids.truncate(MAX_EVENT_IDS);
        let entry = LoggedRequest {
            place: self.event_factory.next_id(),
            request_id: request_id.clone(),
            outcome,
            reason,
            event_ids,
            event_count,
            is_truncated: body.as_ref().is_some_and(|body| body.len() > MAX_BODY),
            body: body.map(|body| BASE64_STANDARD.encode(&body[..body.len().min(MAX_BODY)])),
        };
        match self.write_entry(connection, &entry).await {
            Err(fault) if entry.body.is_none() => {
                self.metrics.fault("logging a provider's request", &fault)
            }
            written => written?,
        }
        Ok(())
    }

    async fn write_entry(
        &self,
        connection: &Connection,
        entry: &LoggedRequest,
    ) -> Result<(), Fault> {
        let (id, now) = (&connection.id, self.clock.now());
        if entry.outcome == Outcome::Rejected {
            if self.flooded.get(id, now).is_some() {
                return Ok(());
            }
            let (rejections, ends_at) =
                self.table.count_call(id.as_str(), Duration::from_mins(1), now).await?;
            if rejections > MAX_REJECTIONS {
                self.flooded.insert(id.clone(), (), now, ends_at.since(now));
                return Ok(());
            }
        }
        self.table.log_request(connection, entry, self.retention.period).await
    }
}

//! Events that could not be fanned out whole, because something that they need cannot be read.
//! They wait in the table, where they hold up nothing else, and the sweeper tries them again.

use std::time::Duration;

use hookline_domain::{account::Tenant, event::Event, value::EventId};
use hookline_platform::{Fault, table::Fetched};
use tokio::time::Instant;

use super::Fanout;

/// A retry comes after as long as the event has existed, within these bounds.
const SOONEST_RETRY: Duration = Duration::from_secs(5);
const LATEST_RETRY: Duration = Duration::from_mins(15);

impl Fanout<'_> {
    /// Leaves some events for the sweeper.
    pub async fn defer(&self, events: &[(Tenant, EventId)]) -> Result<(), Fault> {
        let Some(youngest) = events.iter().map(|(_, id)| id.accepted_at()).max() else {
            return Ok(());
        };
        let now = self.clock.now();
        let wait = now.since(youngest).clamp(SOONEST_RETRY, LATEST_RETRY);
        self.table.put_deferred(events, now + wait).await
    }

    /// Fans out events that were read from the table, and defers those that could not be.
    pub(crate) async fn fan_out_fetched(
        &self,
        events: impl IntoIterator<Item = ((Tenant, EventId), Fetched<Event>)>,
        deadline: Option<Instant>,
    ) -> Result<usize, Fault> {
        let (mut readable, mut waiting) = (Vec::new(), Vec::new());
        for ((tenant, id), fetched) in events {
            match fetched {
                Fetched::Found(event) => readable.push(event),
                Fetched::Missing if !self.retention.covers(id) => {}
                Fetched::Missing | Fetched::Unreadable(_) => waiting.push((tenant, id)),
            }
        }
        self.defer(&waiting).await?;
        self.fan_out(&readable, deadline).await.map_err(|interrupted| interrupted.fault)
    }

    /// Tries the deferred events that are due, until none is left or `deadline`.
    pub(crate) async fn retry_deferred(&self, deadline: Instant) -> Result<(), Fault> {
        let began = self.clock.now();
        while let due = self.table.due_deferred(began).await?
            && !due.is_empty()
        {
            for deferred in due {
                if Instant::now() >= deadline {
                    return Ok(());
                }
                let fetched = self.table.fetch_events(&deferred.events).await?;
                self.fan_out_fetched(deferred.events.iter().cloned().zip(fetched), None).await?;
                self.table.delete_deferred(&deferred).await?;
            }
        }
        Ok(())
    }
}

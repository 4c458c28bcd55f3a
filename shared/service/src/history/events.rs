//! Reading events, and the deliveries that each has.

use hookline_domain::{
    account::Tenant,
    delivery::Delivery,
    event::{Event, EventData, EventName},
    value::{EventId, Period, TriggerId},
};
use hookline_platform::{
    Fault,
    table::{Listing, Page, PageRequest, Stored},
};

use super::History;
use crate::Error;

/// How many of an event's deliveries are shown with it, which keeps the reply within Lambda's
/// limit.
const MAX_DELIVERIES: usize = 2000;

impl History<'_> {
    /// The events accepted in `period`, of one type or of all.
    pub async fn list_events(
        &self,
        tenant: &Tenant,
        period: Period,
        name: Option<&EventName>,
        request: &PageRequest,
    ) -> Result<Listing<Event>, Error> {
        Ok(self.table.list_events(tenant, self.retention.clamp(period), name, request).await?)
    }

    /// An event, or a test-fire's, with its payload.
    pub async fn event(&self, tenant: &Tenant, id: EventId) -> Result<(Event, EventData), Error> {
        let found = match self.table.event(tenant, id, false).await? {
            None => self.table.event(tenant, id, true).await?,
            found => found,
        };
        let is_shown = |(event, _): &(Event, EventData)| {
            self.retention.covers(id) && self.clock.now() < event.expires_at
        };
        found.filter(is_shown).ok_or_else(|| Error::not_found("event", id))
    }

    /// An event's deliveries, and whether there may be more than are shown. Replay and recovery
    /// reach triggers that came later, so every trigger that ever subscribed is looked at.
    pub async fn deliveries_of(
        &self,
        event: &Event,
    ) -> Result<(Vec<Stored<Delivery>>, bool), Error> {
        let triggers = self
            .subscribers(event, &PageRequest { limit: MAX_DELIVERIES, ..PageRequest::default() })
            .await?;
        let ids = Vec::from_iter(
            triggers.values().map(|trigger| (event.tenant.clone(), event.delivery_to(trigger))),
        );
        Ok((self.table.deliveries(&ids).await?, triggers.next.is_some()))
    }

    /// Some of the triggers that may have wanted an event.
    pub(crate) async fn subscribers(
        &self,
        event: &Event,
        request: &PageRequest,
    ) -> Result<Page<TriggerId>, Fault> {
        match &event.only_for {
            Some(trigger) => {
                Ok(Page { entries: vec![(String::new(), trigger.clone())], next: None })
            }
            None => self.table.page_subscribers(event, request).await,
        }
    }
}

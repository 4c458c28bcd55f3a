//! Hookline's own events.

use hookline_domain::{
    account::Tenant,
    delivery::News,
    event::{Event, EventData},
    value::RequestId,
};
use hookline_platform::{
    Fault,
    rng::Dice,
    table::{Table, Window},
};

use super::EventFactory;

/// Turns what happened to a delivery or a trigger into an event.
#[derive(Clone, Copy)]
pub(crate) struct SystemEvents<'a> {
    pub table: &'a Table,
    pub rng: &'a Dice,
    pub event_factory: EventFactory<'a>,
}

impl SystemEvents<'_> {
    /// The event that tells some news, unless no trigger wants it.
    pub(crate) async fn event_for(
        &self,
        tenant: &Tenant,
        news: Option<News>,
    ) -> Result<Option<(Event, EventData)>, Fault> {
        let Some(News { name, data }) = news else { return Ok(None) };
        let event = self.event_factory.new_event(tenant, &self.rng.roll(RequestId::generate), name);
        let subscribers =
            self.table.page_subscribers(&event, &Window { limit: 1, ..Window::default() }).await?;
        Ok((!subscribers.entries.is_empty()).then_some((event, data)))
    }
}

//! Sending a trigger a sample event.

use hookline_domain::{
    account::Tenant,
    delivery::Delivery,
    event::{Event, EventData, EventName, WrittenName},
    value::{DeliveryId, RequestId, TriggerId},
};
use hookline_platform::{clock::Clock, table::Table};

use crate::{
    Error, accounts::EventTypes, dispatch::Dispatcher, history::existing_trigger,
    publishing::EventFactory,
};

/// Sends sample events, outside the stream.
#[derive(Clone, Copy)]
pub struct TestFire<'a> {
    pub(crate) table: &'a Table,
    pub(crate) clock: &'a dyn Clock,
    pub(crate) dispatcher: Dispatcher<'a>,
    pub(crate) event_types: EventTypes<'a>,
    pub(crate) event_factory: EventFactory<'a>,
}

impl TestFire<'_> {
    /// Sends one trigger a sample event, even if it is not active.
    pub async fn send(
        &self,
        (tenant, trigger): (&Tenant, &TriggerId),
        request: &RequestId,
        name: Option<WrittenName>,
        data: Option<EventData>,
    ) -> Result<(DeliveryId, EventName), Error> {
        let trigger = existing_trigger(self.table, tenant, trigger).await?;
        let (WrittenName { name, spelling }, data) =
            self.event_types.sample(&trigger, name, data).await?;
        let (source, only_for) = (trigger.server_id.clone(), Some(trigger.id.clone()));
        let event = Event {
            source,
            only_for,
            spelling,
            ..self.event_factory.new_event(tenant, request, name)
        };
        self.table.publish(&event, &data).await?;

        let now = self.clock.now();
        let delivery =
            Delivery::new(&event, event.delivery_to(&trigger.id), trigger.body_format(), now)
                .swept(now);
        let wake = delivery.wake();
        self.table.put_delivery(None, delivery).await?;
        self.dispatcher.wake_watched(std::slice::from_ref(&wake)).await;
        Ok((wake.delivery, event.name))
    }
}

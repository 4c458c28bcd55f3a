//! Trying a trigger out: with a test-fire, or with a preview, which stores and sends nothing.

use hookline_domain::{
    account::Tenant,
    delivery::Delivery,
    event::{Event, EventData, EventName, ServerId},
    trigger::Trigger,
    value::{DeliveryId, EventId, RequestId, TriggerId},
    wire::Stamp,
};

use crate::{
    Error, Service,
    history::{SentRequest, masked},
    publishing::check_data,
};

/// The event to preview.
#[derive(Debug)]
pub enum Specimen {
    /// One that was published.
    Stored(EventId),
    /// One that is made up. Without a name, it is the sample that test-fire would send.
    Given {
        /// Its type.
        name: Option<EventName>,
        /// Its payload, if not the type's sample.
        data: Option<EventData>,
        /// Where it comes from.
        source: Option<ServerId>,
    },
}

/// What would happen.
#[derive(Debug)]
pub struct Preview {
    /// Why the trigger would not get the event, if it would not.
    pub mismatch: Option<&'static str>,
    /// The request, whether it matches or not, or why the template makes none.
    pub request: Result<SentRequest, String>,
}

impl Service {
    /// Sends one trigger a sample event, even if it is not active.
    pub async fn test_fire(
        &self,
        (tenant, trigger): (&Tenant, &TriggerId),
        request: &RequestId,
        name: Option<EventName>,
        data: Option<EventData>,
    ) -> Result<(DeliveryId, EventName), Error> {
        let trigger = self.living_trigger(tenant, trigger).await?;
        let (name, data) = self.sample(&trigger, name, data).await?;
        let (source, only_for) = (trigger.server_id.clone(), Some(trigger.id.clone()));
        let event = Event { source, only_for, ..self.new_event(tenant, request, name) };
        self.table.publish(&event, &data).await?;

        let now = self.now();
        let delivery =
            Delivery::new(&event, event.delivery_to(&trigger.id), trigger.form(), now).nudged(now);
        let wake = delivery.wake();
        self.table.put_delivery(None, delivery).await?;
        self.wake_watched(std::slice::from_ref(&wake)).await;
        Ok((wake.delivery, event.name))
    }

    /// An event's type and payload, with a trigger's own sample for whichever is not given.
    async fn sample(
        &self,
        trigger: &Trigger,
        name: Option<EventName>,
        data: Option<EventData>,
    ) -> Result<(EventName, EventData), Error> {
        let org = &trigger.tenant.org;
        let name = match (name, trigger.interests.first()) {
            (Some(name), _) => name,
            (None, Some(interest)) => self.sample_name(org, &interest.pattern).await?,
            (None, None) => {
                return Err(Error::invalid("event", "is required, since the trigger has none"));
            }
        };
        let data = match data {
            Some(data) => check_data("data", &data).map(|()| data)?,
            None => self.sample_data(org, &name).await?,
        };
        Ok((name, data))
    }

    /// Previews an event for a trigger as that is now.
    pub async fn preview(
        &self,
        (tenant, trigger): (&Tenant, &TriggerId),
        request: &RequestId,
        specimen: Specimen,
    ) -> Result<Preview, Error> {
        let trigger = self.living_trigger(tenant, trigger).await?;
        let (event, data) = match specimen {
            Specimen::Stored(id) => self.event(tenant, id).await?,
            Specimen::Given { name, data, source } => {
                let source =
                    source.or_else(|| trigger.server_id.clone().filter(|_| name.is_none()));
                let (name, data) = self.sample(&trigger, name, data).await?;
                (Event { source, ..self.new_event(tenant, request, name) }, data)
            }
        };
        let mismatch = match trigger.subscribes_to(&event) {
            true => (!trigger.wants(&event, &data)).then_some("the filter does not pass it"),
            false if trigger.patterns().any(|pattern| pattern.matches(&event.name)) => {
                Some("it is not from the trigger's server_id")
            }
            false => Some("its type is none of the trigger's events"),
        };
        let (secrets, profile) = (self.secrets(&trigger).await?, trigger.profile);
        let stamp =
            Stamp { delivery: &event.delivery_to(&trigger.id), event: &event.name, at: self.now() };
        let request = self.body(&trigger, &trigger.form(), &event, &data).await?.map(|body| {
            let signatures = profile.sign(&secrets, &stamp, body.as_bytes());
            SentRequest {
                url: Some(trigger.url.clone()),
                headers: profile.headers(
                    &stamp,
                    &signatures,
                    masked(&trigger.controls.header_names()),
                ),
                body,
            }
        });
        Ok(Preview { mismatch, request })
    }
}

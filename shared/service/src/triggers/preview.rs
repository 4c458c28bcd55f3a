//! Previewing a request, which stores and sends nothing.

use hookline_domain::{
    account::Tenant,
    event::{Event, EventData, EventName, ServerId, WrittenName},
    value::{EventId, RequestId, TriggerId},
    wire::AttemptInfo,
};
use hookline_platform::{clock::Clock, table::Table};

use crate::{
    Error,
    accounts::EventTypes,
    history::{History, SentRequest, existing_trigger, masked, render_body},
    publishing::EventFactory,
    secrets::SecretStore,
};

/// The event to preview.
#[derive(Debug)]
pub enum PreviewEvent {
    /// One that was published.
    Stored(EventId),
    /// One that is made up. Without a name, it is the sample that test-fire would send.
    Given {
        name: Option<EventName>,
        /// Its payload, if not the type's sample.
        data: Option<EventData>,
        source: Option<ServerId>,
    },
}

/// What a trigger would do with an event.
#[derive(Debug)]
pub struct Preview {
    /// Why the trigger would not get the event, if it would not.
    pub mismatch: Option<&'static str>,
    /// The request, whether it matches or not, or why the template makes none.
    pub request: Result<SentRequest, String>,
}

/// Shows what a trigger would do with an event.
#[derive(Clone, Copy)]
pub struct Previewer<'a> {
    pub(crate) table: &'a Table,
    pub(crate) clock: &'a dyn Clock,
    pub(crate) secrets: SecretStore<'a>,
    pub(crate) event_types: EventTypes<'a>,
    pub(crate) event_factory: EventFactory<'a>,
    pub(crate) history: History<'a>,
}

impl Previewer<'_> {
    /// Previews an event for a trigger as that is now.
    pub async fn preview(
        &self,
        (tenant, trigger): (&Tenant, &TriggerId),
        request: &RequestId,
        event_to_preview: PreviewEvent,
    ) -> Result<Preview, Error> {
        let trigger = existing_trigger(self.table, tenant, trigger).await?;
        let (event, data) = match event_to_preview {
            PreviewEvent::Stored(id) => self.history.sendable_event(tenant, id).await?,
            PreviewEvent::Given { name, data, source } => {
                let source =
                    source.or_else(|| trigger.server_id.clone().filter(|_| name.is_none()));
                let (WrittenName { name, spelling }, data) =
                    self.event_types.sample(&trigger, name.map(Into::into), data).await?;
                (
                    Event {
                        source,
                        spelling,
                        ..self.event_factory.new_event(tenant, request, name)
                    },
                    data,
                )
            }
        };
        let mismatch = match trigger.subscribes_to(&event) {
            true => (!trigger.wants(&event, &data)).then_some("the filter does not pass it"),
            false if trigger.patterns().any(|pattern| pattern.matches(&event.name)) => {
                Some("it is not from the trigger's server_id")
            }
            false => Some("its type is none of the trigger's events"),
        };
        let (secrets, profile) = (self.secrets.signing_secrets(&trigger).await?, trigger.profile);
        let info = AttemptInfo {
            delivery: &event.delivery_to(&trigger.id),
            event: &event.name_as_sent(),
            at: self.clock.now(),
        };
        let request = render_body(self.table, &trigger, &trigger.body_format(), &event, &data)
            .await?
            .map(|body| {
                let signatures = profile.sign(&secrets, &info, body.as_bytes());
                SentRequest {
                    url: Some(trigger.url.clone()),
                    headers: profile.headers(
                        &info,
                        &signatures,
                        masked(&trigger.controls.header_names()),
                    ),
                    body,
                }
            });
        Ok(Preview { mismatch, request })
    }
}

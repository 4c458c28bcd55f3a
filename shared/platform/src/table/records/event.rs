//! Events and their payloads.

use hookline_domain::{
    account::Tenant,
    event::{Event, EventData, Tag, Tags},
    value::{DeliveryId, EventId, Invalid, Moment, RequestId, TriggerId},
};

use crate::{
    Fault,
    table::engine::{
        BASE, Fetched, Item, Record, STREAMED_PREFIX, StoredForm, Table, Write, is_unset, keys,
        purge_time, stored_form,
    },
};

stored_form! {
    /// A short payload is stored beside these, as `data`.
    pub(super) struct EventRecord for Event {
        tenant: Tenant,
        id: EventId,
        name: String,
        #[serde(skip_serializing_if = "Option::is_none")]
        spelling: Option<String>,
        #[serde(default, skip_serializing_if = "is_unset")]
        tags: Vec<String>,
        #[serde(default, skip_serializing_if = "is_unset")]
        is_erased: bool,
        #[serde(skip_serializing_if = "Option::is_none")]
        source: Option<String>,
        #[serde(skip_serializing_if = "Option::is_none")]
        ordering_key: Option<String>,
        request_id: RequestId,
        #[serde(skip_serializing_if = "Option::is_none")]
        only_for: Option<TriggerId>,
        #[serde(skip_serializing_if = "Option::is_none")]
        caused_by: Option<EventId>,
        expires_at: Moment,
    }
}

impl Record for EventRecord {
    type Value = Event;
    const FORMAT: u64 = 1;
}

impl StoredForm<Tags> for Vec<String> {
    fn of(tags: &Tags) -> Self {
        tags.as_slice().iter().map(Tag::to_string).collect()
    }

    fn restore(self) -> Result<Tags, Invalid> {
        Ok(Tags::from_stored(self.into_iter().map(Tag::from_stored).collect()))
    }
}

stored_form! {
    pub(super) struct PayloadRecord {
        data: String,
    }
}

impl Record for PayloadRecord {
    type Value = Self;
    const FORMAT: u64 = 1;
}

impl From<&EventData> for PayloadRecord {
    fn from(data: &EventData) -> Self {
        Self { data: data.as_str().to_owned() }
    }
}

/// The event in a stream record's new image, if that is an event to fan out.
pub fn event_in_stream(image: serde_dynamo::Item) -> Result<Option<Event>, Fault> {
    let item = Item(image.into());
    item.key()
        .partition
        .starts_with(STREAMED_PREFIX)
        .then(|| item.value::<EventRecord>())
        .transpose()
}

/// Which event a stream record is of, by its key alone, so that one which cannot be read is not
/// lost.
pub fn event_id_in_stream(image: &serde_dynamo::Item) -> Option<(Tenant, EventId)> {
    let text = |name: &str| match image.get(name)? {
        serde_dynamo::AttributeValue::S(text) => Some(text.as_str()),
        _ => None,
    };
    keys::event_at(text(BASE.partition)?, text(BASE.sort)?)
}

impl Table {
    /// An event and its payload.
    pub async fn event(
        &self,
        tenant: &Tenant,
        id: EventId,
        is_test: bool,
    ) -> Result<Option<(Event, EventData)>, Fault> {
        self.with_payload(self.get(&keys::event(tenant, id, is_test)).await?.as_ref()).await
    }

    /// Each of some published events, without their payloads.
    pub async fn fetch_events(
        &self,
        ids: &[(Tenant, EventId)],
    ) -> Result<Vec<Fetched<Event>>, Fault> {
        let keys = Vec::from_iter(ids.iter().map(|(tenant, id)| keys::event(tenant, *id, false)));
        self.fetch_each(&keys, Item::value::<EventRecord>).await
    }

    /// The event of each of some deliveries, without its payload.
    pub async fn fetch_events_of(
        &self,
        deliveries: &[(&Tenant, &DeliveryId)],
    ) -> Result<Vec<Fetched<Event>>, Fault> {
        let key = |(tenant, id): &(&Tenant, &DeliveryId)| keys::event(tenant, id.event, id.test);
        self.fetch_each(&Vec::from_iter(deliveries.iter().map(key)), Item::value::<EventRecord>)
            .await
    }

    /// A published event's payload.
    pub async fn fetch_payload(&self, event: &Event) -> Result<Fetched<EventData>, Fault> {
        match self.event(&event.tenant, event.id, false).await {
            Err(fault @ Fault::Unavailable { .. }) => Err(fault),
            read => Ok(self.fetched(read.map(|found| found.map(|(_, data)| data)).transpose())),
        }
    }

    pub(super) async fn with_payload(
        &self,
        item: Option<&Item>,
    ) -> Result<Option<(Event, EventData)>, Fault> {
        let Some(item) = item else { return Ok(None) };
        let event = item.value::<EventRecord>()?;
        let json = match item.text("data") {
            Some(json) => Some(json.to_owned()),
            None => {
                let apart =
                    self.get_even_expired(&[keys::payload(&event.tenant, event.id)]).await?;
                let payload =
                    apart.values().next().map(Item::record::<PayloadRecord>).transpose()?;
                payload.map(|payload| payload.data)
            }
        };
        let Some(json) = json else {
            // It may have been erased since the event was read.
            let now = self.get_value::<EventRecord>(&item.key()).await?;
            return Ok(now.filter(|event| event.is_erased).map(|event| (event, EventData::null())));
        };
        Ok(Some((event, EventData::from_json(json).map_err(|why| item.unreadable(why))?)))
    }

    /// Keeps a delivery's event at least until `until`.
    pub(super) async fn keep_event(
        &self,
        tenant: &Tenant,
        delivery: &DeliveryId,
        until: Moment,
    ) -> Result<(), Fault> {
        for key in [
            keys::payload(tenant, delivery.event),
            keys::event(tenant, delivery.event, delivery.test),
        ] {
            let extend = Write::update::<EventRecord>(key, &["purge_at = :until"], "")
                .only_if("purge_at < :until");
            self.write(extend.value(":until", purge_time(until))).await?;
        }
        Ok(())
    }
}

//! Events and their payloads.

use hookline_domain::{
    account::Tenant,
    event::{Event, EventData, EventName},
    value::{DeliveryId, EventId, Moment, Period},
};

use super::pending_fanout::arrival;
use crate::{
    Fault,
    table::engine::{
        Item, Listing, Order, Page, PageRequest, Positions, STREAMED_PREFIX, ShardQuery, Table,
        Write, keys, purge_time, shards_by_time, text,
    },
};

/// A longer payload has an item of its own, so that listing events and the stream stay light.
const INLINE_BYTES: usize = 3 * 1024;

/// The event in a stream record's new image, if that is an event to fan out.
pub fn event_in_stream(image: serde_dynamo::Item) -> Result<Option<Event>, Fault> {
    let item = Item(image.into());
    item.key().partition.starts_with(STREAMED_PREFIX).then(|| item.value()).transpose()
}

impl Table {
    pub async fn publish(&self, event: &Event, data: &EventData) -> Result<(), Fault> {
        match <[Write; 1]>::try_from(self.stage_event(event, data).await?) {
            Ok([write]) => self.write(write).await.map(drop),
            Err(writes) => self.transact(&writes).await.map(drop),
        }
    }

    /// Stores a long payload, and gives the writes from which the event exists.
    pub(super) async fn stage_event(
        &self,
        event: &Event,
        data: &EventData,
    ) -> Result<Vec<Write>, Fault> {
        let mut item =
            Item::of(&keys::event(&event.tenant, event.id, event.only_for.is_some()), event);
        if data.as_str().len() <= INLINE_BYTES {
            item = item.with("data", text(data.as_str()));
        } else {
            let payload =
                Item::at(&keys::payload(&event.tenant, event.id)).with("data", text(data.as_str()));
            self.write(Write::put(payload.until(event.expires_at))).await?;
        }
        Ok([item]
            .into_iter()
            .chain(arrival(event))
            .map(|item| Write::put(item.until(event.expires_at)))
            .collect())
    }

    /// An event and its payload.
    pub async fn event(
        &self,
        tenant: &Tenant,
        id: EventId,
        is_test: bool,
    ) -> Result<Option<(Event, EventData)>, Fault> {
        self.with_payload(self.get(&keys::event(tenant, id, is_test)).await?.as_ref()).await
    }

    pub(super) async fn with_payload(
        &self,
        item: Option<&Item>,
    ) -> Result<Option<(Event, EventData)>, Fault> {
        let Some(item) = item else { return Ok(None) };
        let event: Event = item.value()?;
        let json = match item.text("data") {
            Some(json) => Some(json.to_owned()),
            None => {
                let apart =
                    self.get_even_expired(&[keys::payload(&event.tenant, event.id)]).await?;
                apart.values().find_map(|payload| payload.text("data")).map(str::to_owned)
            }
        };
        let data =
            json.map(EventData::from_json).transpose().map_err(|why| item.unreadable(why))?;
        Ok(data.map(|data| (event, data)))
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
            let extend =
                Write::update(key, &["purge_at = :until"], "").only_if("purge_at < :until");
            self.write(extend.value(":until", purge_time(until))).await?;
        }
        Ok(())
    }

    /// The events accepted in `period`, of one type or of all.
    pub async fn list_events(
        &self,
        tenant: &Tenant,
        period: Period,
        name: Option<&EventName>,
        request: &PageRequest,
    ) -> Result<Listing<Event>, Fault> {
        let (positions, total) =
            self.merge_and_count(&shards(tenant, period, name), request).await?;
        Ok((self.events_at(tenant, positions).await?, total))
    }

    /// Some of the events accepted in `period`, oldest first.
    pub async fn page_events(
        &self,
        tenant: &Tenant,
        period: Period,
        request: &PageRequest,
    ) -> Result<Page<Event>, Fault> {
        let shards = shards(tenant, period, None);
        self.events_at(
            tenant,
            self.merge_shards(&shards, Order::Ascending, request.after.as_deref(), request.limit)
                .await?,
        )
        .await
    }

    async fn events_at(&self, tenant: &Tenant, positions: Positions) -> Result<Page<Event>, Fault> {
        self.fill(
            positions,
            |position| Some(keys::event(tenant, EventId::from_body(position)?, false)),
            Item::value,
        )
        .await
    }
}

fn shards(tenant: &Tenant, period: Period, name: Option<&EventName>) -> Vec<ShardQuery> {
    shards_by_time(
        |shard| keys::events(tenant, shard),
        name.map(|name| ("name", name.to_string())),
        period,
    )
}

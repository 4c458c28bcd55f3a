//! Deliveries: writing them, and the lists that they are found in.

use std::time::Duration;

use hookline_domain::{
    account::Tenant,
    delivery::{Delivery, DeliveryStatus, GRACE},
    value::{DeliveryId, EventId, JobId, Moment, Period, TriggerId, days},
};

use crate::{
    Fault,
    table::engine::{
        Attributes, BY_STATUS, BY_TIME, Item, Key, Listing, Order, Page, PageRequest, Positions,
        Query, SHARDS, ShardQuery, Stored, TRIES, Table, Write, keys, number, shards_by_time, span,
        text,
    },
};

/// How long past its time an unfinished delivery is kept, so that an outage cannot expire it unseen.
const UNFINISHED_MARGIN: Duration = days(7);

/// How long past a delivery's next attempt its event is kept.
const EVENT_MARGIN: Duration = Duration::from_hours(12);

/// An untried delivery joins the indexes when its receipt is checked. Younger ones are searched for.
const UNINDEXED: Duration = GRACE.saturating_mul(3);

/// A position in the list of deliveries that the sweeper watches.
#[derive(Debug)]
pub struct WatchCursor {
    query: Query,
    resume: Option<Attributes>,
    has_ended: bool,
}

impl WatchCursor {
    /// The start of each shard of the list, up to those that are to be looked at by `until`.
    pub fn until(until: Moment) -> Vec<Self> {
        let shard = |shard| {
            let between = Some((number(0u8), number(until.millis())));
            let query = Query { between, ..Query::of(BY_TIME, keys::watched_deliveries(shard)) };
            Self { query, resume: None, has_ended: false }
        };
        (0..SHARDS).map(shard).collect()
    }
}

pub(super) fn delivery_key(tenant: &Tenant, id: &DeliveryId) -> Key {
    keys::delivery(tenant, &id.trigger, id.event)
}

fn item(delivery: &Stored<Delivery>) -> Item {
    let Delivery { tenant, id, status, expires_at, check_at, .. } = &delivery.value;
    let shard = id.event.shard(SHARDS);
    let purge_at = if delivery.has_work() {
        check_at.unwrap_or(*expires_at).max(*expires_at) + UNFINISHED_MARGIN
    } else {
        *expires_at
    };
    let item = Item::versioned(&delivery_key(tenant, id), delivery).until(purge_at);
    let item = item.watched(&keys::watched_deliveries(shard), *check_at);
    match (status, check_at) {
        (DeliveryStatus::Succeeded, _) | (DeliveryStatus::Pending, None) => item,
        _ => item.with(BY_STATUS.partition, text(keys::by_status(tenant, *status, shard))).with(
            BY_STATUS.sort,
            text(keys::by_status_of_trigger(tenant, &id.trigger) + &id.event.body()),
        ),
    }
}

impl Table {
    pub async fn delivery(
        &self,
        tenant: &Tenant,
        id: &DeliveryId,
    ) -> Result<Option<Stored<Delivery>>, Fault> {
        let found = self
            .get(&delivery_key(tenant, id))
            .await?
            .map(|item| item.stored::<Delivery>())
            .transpose()?;
        Ok(found.filter(|delivery| delivery.id == *id))
    }

    /// Those of some deliveries that exist.
    pub async fn deliveries(
        &self,
        ids: &[(Tenant, DeliveryId)],
    ) -> Result<Vec<Stored<Delivery>>, Fault> {
        self.deliveries_at(
            &ids.iter().map(|(tenant, id)| delivery_key(tenant, id)).collect::<Vec<_>>(),
        )
        .await
    }

    async fn deliveries_at(&self, locations: &[Key]) -> Result<Vec<Stored<Delivery>>, Fault> {
        Ok(self
            .get_each(locations)
            .await?
            .iter()
            .flatten()
            .filter_map(|item| self.readable(item.stored()))
            .collect())
    }

    /// Writes a delivery over `read`, or where there is none. It gives `None` if someone else was first.
    pub async fn put_delivery(
        &self,
        read: Option<&Stored<Delivery>>,
        delivery: Delivery,
    ) -> Result<Option<Stored<Delivery>>, Fault> {
        let will_be_sent = delivery.is_blocked() || delivery.wake_at(Moment::EPOCH).is_some();
        let event_needed_until =
            delivery.check_at.filter(|_| will_be_sent).map(|at| at + EVENT_MARGIN);
        if let Some(until) = event_needed_until.filter(|until| *until > delivery.expires_at) {
            self.keep_event(&delivery.tenant, &delivery.id, until).await?;
        }
        let delivery = Stored::fresh(delivery);
        Ok(self.write(Write::replace(read, item(&delivery))).await?.map(|_| delivery))
    }

    /// Applies `change` to a delivery, and again to what is there if someone else was first.
    /// It gives `None` if `change` declines, or if the delivery has expired.
    pub async fn amend_delivery(
        &self,
        mut read: Stored<Delivery>,
        change: impl Fn(Delivery) -> Option<Delivery>,
    ) -> Result<Option<Stored<Delivery>>, Fault> {
        for tries in 0..TRIES {
            let Some(changed) = change(read.value.clone()) else { return Ok(None) };
            if let Some(written) = self.put_delivery(Some(&read), changed).await? {
                return Ok(Some(written));
            }
            self.back_off(tries).await;
            let Some(current) = self.delivery(&read.tenant, &read.id).await? else {
                return Ok(None);
            };
            read = current;
        }
        Err(Fault::unavailable("changing a delivery", "others kept changing it"))
    }

    /// A trigger's deliveries of the events accepted in `period`, with one status or any.
    pub async fn list_deliveries(
        &self,
        (tenant, trigger): (&Tenant, &TriggerId),
        period: Period,
        status: Option<DeliveryStatus>,
        request: &PageRequest,
    ) -> Result<Listing<Stored<Delivery>>, Fault> {
        let shards = match status {
            None | Some(DeliveryStatus::Succeeded) => table_shards(tenant, trigger, period, status),
            Some(status @ DeliveryStatus::Pending) => {
                let young = table_shards(
                    tenant,
                    trigger,
                    period.not_before(self.clock.now() - UNINDEXED),
                    Some(status),
                );
                [
                    young,
                    index_shards(
                        tenant,
                        status,
                        keys::by_status_of_trigger(tenant, trigger),
                        span(period),
                    ),
                ]
                .concat()
            }
            Some(status) => index_shards(
                tenant,
                status,
                keys::by_status_of_trigger(tenant, trigger),
                span(period),
            ),
        };
        let (positions, total) = self.merge_and_count(&shards, request).await?;
        let mut page = self.deliveries_of(tenant, trigger, positions).await?;
        page.entries.retain(|(_, delivery)| status.is_none_or(|status| delivery.status == status));
        Ok((page, total))
    }

    /// Some of a trigger's deliveries, oldest first. No index is read, so none is missed. With a
    /// status, it gives those that have it and those that `job` has already started.
    pub async fn page_deliveries(
        &self,
        (tenant, trigger): (&Tenant, &TriggerId),
        period: Period,
        status: Option<DeliveryStatus>,
        job: &JobId,
        request: &PageRequest,
    ) -> Result<Page<Stored<Delivery>>, Fault> {
        let mut shards = table_shards(tenant, trigger, period, status);
        for shard in &mut shards {
            shard.query.matching.extend(status.map(|_| ("started_by.job", job.to_string())));
        }
        let positions = self
            .merge_shards(&shards, Order::Ascending, request.after.as_deref(), request.limit)
            .await?;
        self.deliveries_of(tenant, trigger, positions).await
    }

    /// Some of the deliveries that the index has under `status`, with those of one trigger together.
    /// They are one trigger's, or without one the tenant's, or with `every_project` its org's.
    pub async fn page_waiting(
        &self,
        (tenant, trigger): (&Tenant, Option<&TriggerId>),
        every_project: bool,
        (status, order): (DeliveryStatus, Order),
        request: &PageRequest,
    ) -> Result<Page<Stored<Delivery>>, Fault> {
        let prefix = match trigger {
            Some(trigger) => keys::by_status_of_trigger(tenant, trigger),
            None if every_project => String::new(),
            None => keys::by_status_in_project(tenant),
        };
        let shards = index_shards(tenant, status, prefix.clone(), ("0".into(), "~".into()));
        let positions =
            self.merge_shards(&shards, order, request.after.as_deref(), request.limit).await?;
        let key_at = |position: &str| {
            let sort = [&prefix, position].concat();
            let [project, trigger, event] = sort.split('#').collect::<Vec<_>>()[..] else {
                return None;
            };
            let tenant = Tenant { project: project.parse().ok()?, ..tenant.clone() };
            Some(keys::delivery(&tenant, &trigger.parse().ok()?, EventId::from_body(event)?))
        };
        self.fill(positions, key_at, Item::stored).await
    }

    /// The next deliveries at `cursor`, or `None` at its end.
    pub async fn next_watched(
        &self,
        cursor: &mut WatchCursor,
    ) -> Result<Option<Vec<Stored<Delivery>>>, Fault> {
        if cursor.has_ended {
            return Ok(None);
        }
        let found = self.query(&cursor.query, 100, cursor.resume.take()).await?;
        (cursor.has_ended, cursor.resume) = (found.resume.is_none(), found.resume);
        self.deliveries_at(&found.items.iter().map(Item::key).collect::<Vec<_>>()).await.map(Some)
    }

    async fn deliveries_of(
        &self,
        tenant: &Tenant,
        trigger: &TriggerId,
        positions: Positions,
    ) -> Result<Page<Stored<Delivery>>, Fault> {
        let key_at =
            |position: &str| Some(keys::delivery(tenant, trigger, EventId::from_body(position)?));
        self.fill(positions, key_at, Item::stored).await
    }
}

fn table_shards(
    tenant: &Tenant,
    trigger: &TriggerId,
    period: Period,
    status: Option<DeliveryStatus>,
) -> Vec<ShardQuery> {
    let matching = status.map(|status| ("status", status.to_string()));
    shards_by_time(|shard| keys::deliveries(tenant, trigger, shard), matching, period)
}

fn index_shards(
    tenant: &Tenant,
    status: DeliveryStatus,
    prefix: String,
    span: (String, String),
) -> Vec<ShardQuery> {
    let query = |shard| Query::of(BY_STATUS, keys::by_status(tenant, status, shard));
    (0..SHARDS)
        .map(|shard| ShardQuery { query: query(shard), prefix: prefix.clone(), span: span.clone() })
        .collect()
}

//! Deliveries.

use std::time::Duration;

use hookline_domain::{
    account::Tenant,
    delivery::{
        Abandoned, Claim, Delivery, DeliveryStatus, JobRef, Purpose, QueuePosition, SlotTerms,
        Stage,
    },
    trigger::TemplateRules,
    value::{DeliveryId, JobId, Moment, RequestId, days},
    wire::Profile,
};

use super::attempt::AttemptRecord;
use crate::{
    Fault,
    table::engine::{
        Consistency, Fetched, Item, Key, Record, SHARDS, Stored, TRIES, Table, Write, is_unset,
        keys, stored_form,
    },
};

stored_form! {
    pub(super) struct DeliveryRecord for Delivery {
        tenant: Tenant,
        id: DeliveryId,
        event: String,
        profile: Profile,
        #[serde(skip_serializing_if = "Option::is_none")]
        transform: Option<String>,
        #[serde(default, skip_serializing_if = "is_unset")]
        template_rules: TemplateRules,
        status: DeliveryStatus,
        expires_at: Moment,
        #[serde(default, skip_serializing_if = "is_unset")]
        failures: u32,
        #[serde(skip_serializing_if = "Option::is_none")]
        due_at: Option<Moment>,
        #[serde(skip_serializing_if = "Option::is_none")]
        held_at: Option<Moment>,
        #[serde(skip_serializing_if = "Option::is_none")]
        place: Option<QueuePositionForm>,
        #[serde(default, skip_serializing_if = "is_unset")]
        is_behind: bool,
        #[serde(skip_serializing_if = "Option::is_none")]
        turn: Option<Moment>,
        #[serde(skip_serializing_if = "Option::is_none")]
        slot_terms: Option<SlotTermsForm>,
        #[serde(default, skip_serializing_if = "is_unset")]
        was_rushed: bool,
        #[serde(default, skip_serializing_if = "is_unset")]
        redeliveries: u32,
        #[serde(skip_serializing_if = "Option::is_none")]
        claim: Option<ClaimForm>,
        #[serde(skip_serializing_if = "Option::is_none")]
        last: Option<AttemptRecord>,
        #[serde(skip_serializing_if = "Option::is_none")]
        abandoned: Option<Abandoned>,
        #[serde(skip_serializing_if = "Option::is_none")]
        transform_error: Option<String>,
        #[serde(default, skip_serializing_if = "is_unset")]
        dead_letters: u32,
        #[serde(default, skip_serializing_if = "is_unset")]
        owes_dead_letter: bool,
        #[serde(skip_serializing_if = "Option::is_none")]
        check_at: Option<Moment>,
        #[serde(skip_serializing_if = "Option::is_none")]
        started_by: Option<JobRefForm>,
        #[serde(skip_serializing_if = "Option::is_none")]
        started_at: Option<Moment>,
        #[serde(default, skip_serializing_if = "is_unset")]
        asked_by: Vec<RequestId>,
        #[serde(default, skip_serializing_if = "is_unset")]
        is_erased: bool,
    }
}

impl Record for DeliveryRecord {
    type Value = Delivery;
    const FORMAT: u64 = 1;
    const REPLACED_WHOLE: &[&str] = &["claim", "last", "slot_terms", "started_by"];
}

stored_form! {
    struct QueuePositionForm for QueuePosition {
        line: String,
        is_leaving: bool,
    }
}

stored_form! {
    struct SlotTermsForm for SlotTerms {
        backlog: Moment,
        #[serde(skip_serializing_if = "Option::is_none")]
        reserved: Option<Moment>,
    }
}

stored_form! {
    struct ClaimForm for Claim {
        at: Moment,
        purpose: Purpose,
    }
}

stored_form! {
    struct JobRefForm for JobRef {
        job: JobId,
        stage: Stage,
    }
}

/// How long past its time an unfinished delivery is kept, so that an outage cannot expire it
/// unseen.
const UNFINISHED_MARGIN: Duration = days(7);

/// How long past a delivery's next attempt its event is kept.
const EVENT_MARGIN: Duration = Duration::from_hours(12);

pub(super) fn delivery_key(tenant: &Tenant, id: &DeliveryId) -> Key {
    keys::delivery(tenant, &id.trigger, id.event)
}

/// Its item, with its expiry and its entries in the indexes.
fn indexed(delivery: &Stored<Delivery>) -> Item {
    let Delivery { tenant, id, status, expires_at, check_at, .. } = &delivery.value;
    let shard = id.event.shard(SHARDS);
    let purge_at = if delivery.has_work() {
        check_at.unwrap_or(*expires_at).max(*expires_at) + UNFINISHED_MARGIN
    } else {
        *expires_at
    };
    let item = delivery.item().clone().until(purge_at);
    let item = item.watched(&keys::watched_deliveries(shard), *check_at);
    match (status, check_at) {
        (DeliveryStatus::Succeeded, _) | (DeliveryStatus::Pending, None) => item,
        _ => item.in_status_index(Key::new(
            keys::by_status(tenant, *status, shard),
            keys::by_status_of_trigger(tenant, &id.trigger) + &id.event.body(),
        )),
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
            .as_ref()
            .map(Stored::read::<DeliveryRecord>)
            .transpose()?;
        Ok(found.filter(|delivery| delivery.id == *id))
    }

    /// Each of some deliveries.
    pub async fn fetch_deliveries(
        &self,
        ids: &[(Tenant, DeliveryId)],
    ) -> Result<Vec<Fetched<Stored<Delivery>>>, Fault> {
        self.fetch_deliveries_with(Consistency::Strong, ids).await
    }

    /// The same at half the price, but perhaps as they were a moment ago.
    pub async fn fetch_possibly_stale_deliveries(
        &self,
        ids: &[(Tenant, DeliveryId)],
    ) -> Result<Vec<Fetched<Stored<Delivery>>>, Fault> {
        self.fetch_deliveries_with(Consistency::Eventual, ids).await
    }

    async fn fetch_deliveries_with(
        &self,
        consistency: Consistency,
        ids: &[(Tenant, DeliveryId)],
    ) -> Result<Vec<Fetched<Stored<Delivery>>>, Fault> {
        let keys = Vec::from_iter(ids.iter().map(|(tenant, id)| delivery_key(tenant, id)));
        self.fetch_each_with(consistency, &keys, Stored::read::<DeliveryRecord>).await
    }

    /// Those of some deliveries that exist and can be read.
    pub async fn deliveries(
        &self,
        ids: &[(Tenant, DeliveryId)],
    ) -> Result<Vec<Stored<Delivery>>, Fault> {
        Ok(self.fetch_deliveries(ids).await?.into_iter().filter_map(Fetched::found).collect())
    }

    /// Writes a delivery over `read`, or where there is none. It gives `None` if someone else was
    /// first.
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
        let key = delivery_key(&delivery.tenant, &delivery.id);
        let delivery = Stored::next::<DeliveryRecord>(&key, read, delivery);
        Ok(self.write(Write::replace(read, indexed(&delivery))).await?.map(|_| delivery))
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
        Err(Fault::contended("changing a delivery"))
    }
}

//! Reading triggers and their subscriptions.

use std::collections::BTreeSet;

use hookline_domain::{
    account::Tenant,
    event::Event,
    trigger::{Subscription, Topic, Transform, Trigger},
    value::TriggerId,
    wire::WebhookUrl,
};

use crate::{
    Fault,
    table::engine::{
        BASE, Item, Listing, Order, Page, PageRequest, Query, ShardQuery, Stored, Table, keys,
    },
};

impl Table {
    /// A trigger, deleted or not.
    pub async fn trigger(
        &self,
        tenant: &Tenant,
        id: &TriggerId,
    ) -> Result<Option<Stored<Trigger>>, Fault> {
        // In this order a deletion between the two reads cannot hide it.
        for key in keys::trigger(tenant, id) {
            if let Some(item) = self.get(&key).await? {
                return item.stored().map(Some);
            }
        }
        Ok(None)
    }

    /// Each of some triggers, deleted or not.
    pub async fn triggers(
        &self,
        ids: &[(&Tenant, &TriggerId)],
    ) -> Result<Vec<Option<Trigger>>, Fault> {
        let locations: Vec<_> =
            ids.iter().map(|(tenant, id)| keys::trigger(tenant, id)[0].clone()).collect();
        let mut triggers = Vec::new();
        for (item, (tenant, id)) in self.get_each(&locations).await?.into_iter().zip(ids) {
            triggers.push(match item {
                Some(item) => self.readable(item.value()),
                None => self.trigger(tenant, id).await?.map(|stored| stored.value),
            });
        }
        Ok(triggers)
    }

    /// The triggers that `is_wanted`, without the deleted.
    pub async fn list_triggers(
        &self,
        tenant: &Tenant,
        request: &PageRequest,
        is_wanted: impl Fn(&Trigger) -> bool,
    ) -> Result<Listing<Trigger>, Fault> {
        self.directory(keys::triggers(tenant), request, is_wanted).await
    }

    /// The ids of a tenant's triggers, with the deleted.
    pub async fn trigger_ids(&self, tenant: &Tenant) -> Result<Vec<TriggerId>, Fault> {
        let id = |item: &Item| item.key().sort.parse().ok();
        let mut ids = self.pick_all(keys::triggers(tenant), id).await?;
        ids.extend(self.pick_all(keys::deleted_triggers(tenant), id).await?);
        Ok(ids)
    }

    /// The URL that `trigger` had at `revision`.
    pub async fn url_at(
        &self,
        trigger: &Trigger,
        revision: u32,
    ) -> Result<Option<WebhookUrl>, Fault> {
        if revision == trigger.revision {
            return Ok(Some(trigger.url.clone()));
        }
        let item = self.get(&keys::former_url(&trigger.tenant, &trigger.id, revision)).await?;
        Ok(item.and_then(|item| item.text("url")?.parse().ok()))
    }

    /// The template with this id, which `trigger` has or had.
    pub async fn transform(&self, trigger: &Trigger, id: &str) -> Result<Option<Transform>, Fault> {
        if let Some(current) =
            trigger.controls.transform.as_ref().filter(|current| current.id() == id)
        {
            return Ok(Some(current.clone()));
        }
        let item = self.get(&keys::former_transform(&trigger.tenant, &trigger.id, id)).await?;
        Ok(item.and_then(|item| serde_json::from_value(item.text("template")?.into()).ok()))
    }

    /// Some of the triggers that have subscribed to one of an event's topics within retention, by id.
    pub async fn page_subscribers(
        &self,
        event: &Event,
        request: &PageRequest,
    ) -> Result<Page<TriggerId>, Fault> {
        let shard = |topic| ShardQuery {
            query: Query::of(BASE, keys::subscriptions(&topic)),
            prefix: String::new(),
            span: ("0".into(), "~".into()),
        };
        let shards = Vec::from_iter(Topic::all_of(event).into_iter().map(shard));
        let positions = self
            .merge_shards(&shards, Order::Ascending, request.after.as_deref(), request.limit)
            .await?;
        let trigger_at = |position: &str| position.split('#').next()?.parse::<TriggerId>().ok();
        let ids = BTreeSet::from_iter(
            positions.positions.iter().filter_map(|position| trigger_at(position)),
        );
        // A trigger can have several subscriptions, and its position is past them all.
        let past = |id: &TriggerId| format!("{id}#~");
        let next = positions.next.and_then(|position| Some(past(&trigger_at(&position)?)));
        Ok(Page { entries: ids.into_iter().map(|id| (past(&id), id)).collect(), next })
    }

    /// The subscriptions to a topic, with those that ended within retention.
    pub async fn subscriptions(&self, topic: &Topic) -> Result<Vec<Subscription>, Fault> {
        self.all(keys::subscriptions(topic)).await
    }
}

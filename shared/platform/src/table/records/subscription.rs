//! Subscriptions, which fan-out finds by topic.

use std::{collections::BTreeSet, time::Duration};

use hookline_domain::{
    account::Tenant,
    event::Event,
    trigger::{Filter, Selection, Subscription, Topic},
    value::{Moment, TriggerId},
};

use crate::{
    Fault,
    table::engine::{
        BASE, Found, Item, Order, PURGE_AT, Page, PageRequest, Query, Record, ShardQuery, Table,
        Write, is_unset, keys, stored_form, text,
    },
};

stored_form! {
    pub(super) struct SubscriptionRecord for Subscription {
        topic: TopicForm,
        trigger: TriggerId,
        since: Moment,
        until: Option<Moment>,
        #[serde(skip_serializing_if = "Option::is_none")]
        filter: Option<String>,
        #[serde(default, skip_serializing_if = "is_unset")]
        selection: SelectionForm,
    }
}

impl Record for SubscriptionRecord {
    type Value = Subscription;
    const FORMAT: u64 = 1;
}

stored_form! {
    #[derive(Default, PartialEq)]
    pub(super) struct SelectionForm for Selection {
        #[serde(default, skip_serializing_if = "is_unset")]
        types: Vec<String>,
        #[serde(default, skip_serializing_if = "is_unset")]
        channels: Vec<String>,
    }
}

stored_form! {
    struct TopicForm for Topic {
        tenant: Tenant,
        pattern: String,
        server: Option<String>,
    }
}

/// What one item says about a trigger's interest in a topic.
#[derive(Debug, Clone)]
pub enum Subscriber {
    Found(Subscription),
    /// Only its key can be read.
    Unreadable {
        trigger: TriggerId,
        since: Moment,
    },
}

/// Some positions among a topic's subscriptions. They sort by trigger, and so mean the same in
/// every topic.
#[derive(Debug, Clone, Default)]
pub struct SubscriptionRange {
    pub after: Option<String>,
    pub until: Option<String>,
}

impl SubscriptionRange {
    pub fn of_trigger(trigger: &TriggerId) -> Self {
        Self { after: Some(format!("{trigger}#")), until: Some(position_past(trigger)) }
    }
}

/// Some of the subscriptions to one topic, which may have ended.
#[derive(Debug, Default)]
pub struct SubscriptionPage {
    /// Each with its position.
    pub entries: Vec<(String, Subscriber)>,
    /// How many items were read for them.
    pub scanned: usize,
    /// The position after which the range may go on.
    pub next: Option<String>,
}

/// A filter with a later release's operator would pass every event.
fn read(item: &Item) -> Result<Subscription, Fault> {
    let subscription = item.value::<SubscriptionRecord>()?;
    let checked = subscription.filter.iter().try_for_each(Filter::check_syntax);
    checked.map(|()| subscription).map_err(|_| item.unreadable("its filter is not understood"))
}

/// The writes that turn the subscriptions `before` into those `after`, at `now`.
pub(super) fn change_subscriptions(
    before: &[Subscription],
    after: &[Subscription],
    now: Moment,
    retention: Duration,
) -> Vec<Write> {
    let item = |one: &Subscription| Item::of::<SubscriptionRecord>(&keys::subscription(one), one);
    let begun = after.iter().filter(|new| !before.contains(new)).map(item).map(Write::put);
    // One that ends in the millisecond in which it began is written over by its successor.
    let is_gone = |old: &&Subscription| {
        after.iter().all(|new| keys::subscription(new) != keys::subscription(old))
    };
    let ended = before.iter().filter(is_gone).map(|old| {
        let ended = item(&Subscription { until: Some(now), ..old.clone() });
        Write::patch(ended.until(now + retention), &["until", PURGE_AT])
    });
    begun.chain(ended).collect()
}

impl Table {
    /// The first of a topic's subscriptions in a range, for reading about `limit` items. Those that
    /// ended before `since` may be left out.
    pub async fn subscription_page(
        &self,
        topic: &Topic,
        range: &SubscriptionRange,
        since: Moment,
        limit: usize,
    ) -> Result<SubscriptionPage, Fault> {
        let (mut page, items) = self.page_in(keys::subscriptions(topic), range, limit).await?;
        if self.needs_archive(since) {
            let (old, _) = self.page_in(keys::archived_subscriptions(topic), range, limit).await?;
            page.entries.extend(old.entries);
            page.scanned += old.scanned;
            page.next = page.next.into_iter().chain(old.next).min();
            page.entries
                .retain(|(position, _)| page.next.as_ref().is_none_or(|end| position <= end));
        } else {
            let found = items.iter().zip(&page.entries).filter_map(|(item, (_, one))| match one {
                Subscriber::Found(subscription) => Some((item, subscription)),
                Subscriber::Unreadable { .. } => None,
            });
            self.archive_subscriptions(&Vec::from_iter(found)).await;
        }
        Ok(page)
    }

    /// A page of one partition, and the item of each entry.
    async fn page_in(
        &self,
        partition: String,
        range: &SubscriptionRange,
        limit: usize,
    ) -> Result<(SubscriptionPage, Vec<Item>), Fault> {
        // Appending a space makes the bound exclusive.
        let low = range.after.as_ref().map_or("0".into(), |after| format!("{after} "));
        let high = range.until.clone().unwrap_or("~".into());
        if low > high {
            return Ok(Default::default());
        }
        let query = Query { between: Some((text(low), text(high))), ..Query::of(BASE, partition) };
        let Found { items, scanned, resume } = self.query(&query, limit, None).await?;
        let entry = |item: Item| {
            let position = item.key().sort;
            let subscriber = self.readable(read(&item)).map(Subscriber::Found).or_else(|| {
                let (trigger, since) = keys::subscription_at(&position)?;
                Some(Subscriber::Unreadable { trigger, since })
            });
            Some(((position, subscriber?), item))
        };
        let (entries, items) = items.into_iter().filter_map(entry).unzip();
        let next = resume.map(|key| Item(key).key().sort);
        Ok((SubscriptionPage { entries, scanned, next }, items))
    }

    /// Some of the triggers that may have been subscribed to one of an event's topics, when it was
    /// accepted or since, by id.
    pub async fn page_subscribers(
        &self,
        event: &Event,
        request: &PageRequest,
    ) -> Result<Page<TriggerId>, Fault> {
        let merge = async |partition: fn(&Topic) -> String| {
            let shard = |topic: &Topic| ShardQuery::whole(BASE, partition(topic));
            let topics = Topic::all_of(event);
            let shards = Vec::from_iter(topics.iter().map(shard));
            let after = request.after.as_deref();
            self.merge_shards(&shards, Order::Ascending, after, request.limit).await
        };
        let mut positions = merge(keys::subscriptions).await?;
        if self.needs_archive(event.id.accepted_at()) {
            positions = positions.merged(
                merge(keys::archived_subscriptions).await?,
                Order::Ascending,
                request.limit,
            );
        }
        let trigger_at = |position: &str| position.split('#').next()?.parse::<TriggerId>().ok();
        let ids = BTreeSet::from_iter(
            positions.positions.iter().filter_map(|position| trigger_at(position)),
        );
        let next = positions.next.and_then(|position| Some(position_past(&trigger_at(&position)?)));
        Ok(Page { entries: ids.into_iter().map(|id| (position_past(&id), id)).collect(), next })
    }

    /// Some of the triggers that may have a delivery of an event, by id: those that it was meant
    /// for, and those that it was sent to by hand.
    pub async fn page_recipients(
        &self,
        event: &Event,
        request: &PageRequest,
    ) -> Result<Page<TriggerId>, Fault> {
        let Page { entries, next } = match event.only_for {
            Some(_) => Page { entries: Vec::new(), next: None },
            None => self.page_subscribers(event, request).await?,
        };
        let is_in_page = |(position, _): &(String, TriggerId)| {
            request.after.as_ref().is_none_or(|after| position > after)
                && next.as_ref().is_none_or(|last| position <= last)
        };
        let named =
            event.only_for.iter().chain(&event.resent_to).map(|id| (position_past(id), id.clone()));
        let all = BTreeSet::from_iter(named.filter(is_in_page).chain(entries));
        Ok(Page { entries: all.into_iter().collect(), next })
    }
}

/// A trigger can have several subscriptions, and its position is past them all.
pub fn position_past(trigger: &TriggerId) -> String {
    format!("{trigger}#~")
}

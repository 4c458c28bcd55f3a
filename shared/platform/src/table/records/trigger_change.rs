//! Writing a trigger, in one transaction with everything that is derived from it.

use std::{
    collections::{BTreeMap, HashMap},
    time::Duration,
};

use aws_sdk_dynamodb::types::AttributeValue;
use hookline_domain::{
    delivery::Job,
    event::{Event, EventData},
    trigger::{MAX_TRIGGERS, Subscription, Trigger},
    value::{Moment, days},
};

use super::job::job_item;
use crate::{
    Fault,
    table::engine::{Item, Key, Stored, Table, Write, keys, number, text},
};

/// How long past retention a delivery may still be retrying, and so need its trigger.
pub(super) const RETRY_MARGIN: Duration = days(30);

/// A URL's reservations are shared among this many items. One item for each would not fit a
/// transaction, and one for all would not fit an item.
const RESERVATION_BUCKETS: u8 = 8;

/// A trigger's creation, change or deletion.
pub struct TriggerChange<'a> {
    /// The trigger as it was read, unless it is new.
    pub before: Option<&'a Stored<Trigger>>,
    /// The trigger as it is to be.
    pub after: &'a Trigger,
    /// A job that must exist if the change does.
    pub job: Option<Job>,
    /// An event that must, too.
    pub event: Option<(Event, EventData)>,
    pub now: Moment,
    /// How long what it ends must be remembered.
    pub retention: Duration,
}

/// Why a change was not made.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Refusal {
    /// The trigger has changed since it was read.
    Stale,
    /// Another active trigger has its URL and one of its patterns.
    UrlTaken,
    /// The tenant has as many triggers as it may.
    TooMany,
}

impl Table {
    /// Makes a change, and gives its job as stored.
    pub async fn change_trigger(
        &self,
        change: TriggerChange<'_>,
    ) -> Result<Result<Option<Stored<Job>>, Refusal>, Fault> {
        let job = change.job.clone().map(Stored::fresh);
        let mut others = change.subscriptions();
        others.extend(change.former_url());
        if let Some((event, data)) = &change.event {
            others.extend(self.stage_event(event, data).await?);
        }
        // The transaction can be full, and this does no harm if that fails.
        if let Some(write) = change.former_transform() {
            self.write(write).await?;
        }
        others.extend(job.as_ref().map(|job| Write::put(job_item(job, change.retention))));
        let groups = [
            (Refusal::Stale, change.trigger()),
            (Refusal::UrlTaken, change.reservations()),
            (Refusal::TooMany, Vec::from_iter(change.count())),
            (Refusal::Stale, others),
        ];
        let (refusals, writes): (Vec<Refusal>, Vec<Write>) = groups
            .into_iter()
            .flat_map(|(refusal, writes)| writes.into_iter().map(move |w| (refusal, w)))
            .unzip();
        Ok(self.transact(&writes).await?.map_or(Ok(job), |failed| Err(refusals[failed])))
    }
}

impl TriggerChange<'_> {
    fn deletes(&self) -> Option<&Stored<Trigger>> {
        self.before.filter(|before| before.deleted_at.is_none() && self.after.deleted_at.is_some())
    }

    fn trigger(&self) -> Vec<Write> {
        let after = Stored::fresh(self.after);
        let [living, deleted] = keys::trigger(&after.tenant, &after.id);
        let item = match after.deleted_at {
            None => Item::versioned(&living, &after),
            Some(at) => Item::versioned(&deleted, &after).until(at + self.retention + RETRY_MARGIN),
        };
        match self.deletes() {
            None => vec![Write::replace(self.before, item)],
            Some(before) => {
                vec![
                    Write::delete(living)
                        .only_if("stamp = :read")
                        .value(":read", text(&before.version)),
                    Write::put(item),
                ]
            }
        }
    }

    fn count(&self) -> Option<Write> {
        let add = |step: i8| {
            let write = Write::update(
                keys::trigger_count(&self.after.tenant),
                &[],
                "ADD trigger_count :step",
            );
            write.value(":step", AttributeValue::N(step.to_string()))
        };
        match self.before {
            Some(_) => self.deletes().map(|_| add(-1)),
            None => {
                let below_limit =
                    add(1).only_if("attribute_not_exists(trigger_count) OR trigger_count < :most");
                Some(below_limit.value(":most", number(MAX_TRIGGERS)))
            }
        }
    }

    fn subscriptions(&self) -> Vec<Write> {
        let before = self.before.map(|trigger| trigger.subscriptions()).unwrap_or_default();
        let after = self.after.subscriptions();
        let item =
            |subscription: &Subscription| Item::of(&keys::subscription(subscription), subscription);
        let begun = after.iter().filter(|subscription| !before.contains(subscription)).map(item);
        // One that ends in the millisecond in which it began is written over by its successor.
        let is_gone = |old: &&Subscription| {
            after.iter().all(|new| keys::subscription(new) != keys::subscription(old))
        };
        let ended = before.iter().filter(is_gone).map(|subscription| {
            item(&Subscription { until: Some(self.now), ..subscription.clone() })
                .until(self.now + self.retention)
        });
        begun.chain(ended).map(Write::put).collect()
    }

    /// Past attempts name the revision that they went to.
    fn former_url(&self) -> Option<Write> {
        let before = self.before.filter(|before| before.revision != self.after.revision)?;
        let item = Item::at(&keys::former_url(&before.tenant, &before.id, before.revision));
        Some(Write::put(
            item.with("url", text(&before.url)).until(self.now + self.retention + RETRY_MARGIN),
        ))
    }

    /// Deliveries under way and past attempts name the template that they began with.
    fn former_transform(&self) -> Option<Write> {
        let before = self
            .before
            .filter(|before| before.controls.transform != self.after.controls.transform)?;
        let transform = before.controls.transform.as_ref()?;
        let item = Item::at(&keys::former_transform(&before.tenant, &before.id, &transform.id()));
        Some(Write::put(
            item.with("template", text(transform.as_str()))
                .until(self.now + self.retention + RETRY_MARGIN),
        ))
    }

    /// An active trigger holds an attribute for each of its patterns, on an item for its URL.
    fn reservations(&self) -> Vec<Write> {
        let before = self.before.map(|trigger| reservations_of(trigger)).unwrap_or_default();
        let after = reservations_of(self.after);
        let mut items: HashMap<&Key, BTreeMap<&String, bool>> = HashMap::new();
        for (reservations, others, is_taken) in [(&before, &after, false), (&after, &before, true)]
        {
            for (key, attribute) in
                reservations.iter().filter(|reservation| !others.contains(reservation))
            {
                items.entry(key).or_default().insert(attribute, is_taken);
            }
        }
        items.into_iter().map(|(key, changes)| self.reservation_write(key, &changes)).collect()
    }

    fn reservation_write(&self, key: &Key, changes: &BTreeMap<&String, bool>) -> Write {
        let placeholders = |wanted: bool| {
            changes
                .values()
                .enumerate()
                .filter(move |(_, is_taken)| **is_taken == wanted)
                .map(|(n, _)| format!("#p{n}"))
        };
        let sets: Vec<String> = placeholders(true).map(|name| format!("{name} = :owner")).collect();
        let removed = placeholders(false).collect::<Vec<_>>().join(", ");
        let remove = if removed.is_empty() { removed } else { format!("REMOVE {removed}") };
        let mut write = Write::update(
            key.clone(),
            &sets.iter().map(String::as_str).collect::<Vec<_>>(),
            &remove,
        );
        if !sets.is_empty() {
            let free: Vec<String> =
                placeholders(true).map(|name| format!("attribute_not_exists({name})")).collect();
            write = write.only_if(free.join(" AND ")).value(":owner", text(&self.after.id));
        }
        changes
            .keys()
            .enumerate()
            .fold(write, |write, (n, name)| write.name(format!("#p{n}"), (*name).clone()))
    }
}

fn reservations_of(trigger: &Trigger) -> Vec<(Key, String)> {
    let reservation = |attribute: String| {
        let bucket =
            u8::from_str_radix(&attribute[..2], 16).unwrap_or_default() % RESERVATION_BUCKETS;
        (keys::url_reservations(&trigger.tenant, trigger.url.normalised(), bucket), attribute)
    };
    trigger.reserved_patterns().map(|pattern| reservation(keys::digest(pattern.as_str()))).collect()
}

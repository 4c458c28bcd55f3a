//! Which triggers wanted an event, as of its acceptance.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    time::Duration,
};

use hookline_domain::{
    event::Event,
    trigger::{Subject, Subscription, Topic},
    value::{Moment, TriggerId},
};
use hookline_platform::{
    Fault,
    table::{Fetched, Matches, Subscribers, Table},
};

use crate::parallel::in_parallel;

/// The longest that an edit of a trigger can take, from reading the clock to being visible.
pub(super) const EDIT_TIME: Duration = Duration::from_mins(1);

/// The subscriptions that some events could match, by topic.
pub(super) struct Audience<'a> {
    table: &'a Table,
    topics: HashMap<Topic, Subscribers>,
}

impl<'a> Audience<'a> {
    pub async fn read(table: &'a Table, events: &[&Event], now: Moment) -> Result<Self, Fault> {
        let topics = BTreeSet::from_iter(events.iter().copied().flat_map(Topic::all_of));
        let subscribers = in_parallel(topics.iter().map(|topic| table.subscribers(topic))).await?;
        let mut audience = Self { table, topics: topics.into_iter().zip(subscribers).collect() };
        let changing = events.iter().flat_map(|event| audience.changing(event, now)).collect();
        audience.settle(changing).await?;
        Ok(audience)
    }

    fn of(&self, event: &Event) -> impl Iterator<Item = &Subscribers> {
        Topic::all_of(event).into_iter().filter_map(|topic| self.topics.get(&topic))
    }

    fn covering(&self, event: &Event) -> impl Iterator<Item = &Subscription> {
        let subscriptions = self.of(event).flat_map(|topic| &topic.subscriptions);
        subscriptions.filter(|one| one.covers(event.id.accepted_at()))
    }

    /// The triggers that seem to have stopped wanting `event` a moment before it, each with the
    /// event's topics. An edit ends one subscription and begins the next, and the end can be seen
    /// first.
    fn changing(&self, event: &Event, now: Moment) -> Vec<(TriggerId, Topic)> {
        let just_ended = |one: &&Subscription| {
            one.until
                .is_some_and(|until| now - EDIT_TIME < until && until <= event.id.accepted_at())
        };
        let ended = self.of(event).flat_map(|topic| &topic.subscriptions).filter(just_ended);
        let mut triggers = BTreeSet::from_iter(ended.map(|one| &one.trigger));
        self.covering(event).for_each(|one| _ = triggers.remove(&one.trigger));
        let in_topics = |trigger: &TriggerId| {
            Vec::from_iter(Topic::all_of(event).into_iter().map(|topic| (trigger.clone(), topic)))
        };
        triggers.into_iter().flat_map(in_topics).collect()
    }

    /// Asks those triggers themselves. A trigger's own item holds the subscriptions of its version,
    /// and those of every earlier version are visible once it has been read.
    async fn settle(&mut self, changing: BTreeSet<(TriggerId, Topic)>) -> Result<(), Fault> {
        let ids = Vec::from_iter(BTreeSet::from_iter(
            changing.iter().map(|(id, topic)| (&topic.tenant, id)),
        ));
        let triggers = BTreeMap::from_iter(
            ids.iter().map(|(_, id)| *id).zip(self.table.fetch_triggers(&ids).await?),
        );
        let topics = BTreeSet::from_iter(changing.iter().map(|(_, topic)| topic));
        let again = in_parallel(topics.iter().map(|topic| self.table.subscribers(topic))).await?;
        for (topic, again) in topics.into_iter().zip(again) {
            let subscribers = self.topics.entry(topic.clone()).or_default();
            subscribers.subscriptions.extend(again.subscriptions);
            subscribers.unreadable.extend(again.unreadable);
        }
        for (id, topic) in &changing {
            let subscribers = self.topics.entry(topic.clone()).or_default();
            match &triggers[id] {
                Fetched::Found(trigger) => subscribers
                    .subscriptions
                    .extend(trigger.subscriptions().into_iter().filter(|one| one.topic == *topic)),
                _ => subscribers.unreadable.push((id.clone(), Moment::EPOCH)),
            }
        }
        Ok(())
    }

    /// The triggers that wanted `event`. Its payload is read only if one of them has a filter.
    pub async fn matches(&self, event: &Event) -> Result<Matches, Fault> {
        let subject = match self.covering(event).any(|one| one.filter.is_some()) {
            true => {
                self.table.fetch_payload(event).await?.found().map(|data| Subject::of(event, &data))
            }
            false => None,
        };
        let mut matches = Matches::default();
        for Subscription { trigger, filter, .. } in self.covering(event) {
            match (filter, &subject) {
                (Some(filter), Some(subject)) if !filter.passes(subject) => {}
                (Some(_), None) => _ = matches.undecided.insert(trigger.clone()),
                _ => _ = matches.triggers.insert(trigger.clone()),
            }
        }
        let unreadable = self.of(event).flat_map(|topic| &topic.unreadable);
        let begun = unreadable.filter(|(_, since)| *since <= event.id.accepted_at());
        matches.undecided.extend(begun.map(|(trigger, _)| trigger.clone()));
        matches.undecided.retain(|trigger| !matches.triggers.contains(trigger));
        Ok(matches)
    }

    /// Whether a trigger's subscription to `event` may still have been on its way to the table when
    /// the event was accepted.
    pub fn was_subscribing(&self, event: &Event, trigger: &TriggerId) -> bool {
        let mut own = self.covering(event).filter(|one| one.trigger == *trigger);
        own.all(|one| one.since + EDIT_TIME > event.id.accepted_at())
    }
}

//! Which triggers wanted an event, as of its acceptance.

use std::{
    collections::{BTreeSet, HashMap},
    time::Duration,
};

use hookline_domain::{
    event::Event,
    trigger::{Subject, Subscription, Topic},
    value::TriggerId,
};
use hookline_platform::Fault;

use super::Fanout;
use crate::parallel::in_parallel;

/// The longest that an edit of a trigger can take, from reading the clock to being stored.
const EDIT_TIME: Duration = Duration::from_mins(1);

/// The subscriptions that some events could match, with each topic read once.
pub(super) struct Audience(HashMap<Topic, Vec<Subscription>>);

impl Fanout<'_> {
    pub(super) async fn audience(&self, events: &[&Event]) -> Result<Audience, Fault> {
        let topics =
            Vec::from_iter(events.iter().copied().flat_map(Topic::all_of).collect::<BTreeSet<_>>());
        let read = || in_parallel(topics.iter().map(|topic| self.table.subscriptions(topic)));
        let mut subscriptions = read().await?;
        // An edit that lands between two of these reads shows as a subscription that has ended
        // with none to follow it. So after a recent end, they are read until they stand still.
        let recently = events.iter().map(|event| event.id.accepted_at() - EDIT_TIME).min();
        while subscriptions.iter().flatten().any(|subscription| subscription.until > recently) {
            let again = read().await?;
            if std::mem::replace(&mut subscriptions, again) == subscriptions {
                break;
            }
        }
        Ok(Audience(topics.into_iter().zip(subscriptions).collect()))
    }

    /// The triggers that wanted `event`. Its payload is read only if one of them has a filter.
    pub(super) async fn triggers_for(
        &self,
        event: &Event,
        audience: &Audience,
    ) -> Result<BTreeSet<TriggerId>, Fault> {
        let of_topics =
            Topic::all_of(event).into_iter().filter_map(|topic| audience.0.get(&topic)).flatten();
        let mut subscriptions =
            Vec::from_iter(of_topics.filter(|one| one.covers(event.id.accepted_at())));
        if subscriptions.iter().any(|one| one.filter.is_some())
            && let Some((_, data)) = self.table.event(&event.tenant, event.id, false).await?
        {
            let subject = Subject::of(event, &data);
            subscriptions
                .retain(|one| one.filter.as_ref().is_none_or(|filter| filter.passes(&subject)));
        }
        Ok(subscriptions.into_iter().map(|one| one.trigger.clone()).collect())
    }
}

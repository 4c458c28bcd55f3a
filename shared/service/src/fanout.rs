//! From events to deliveries.

use std::{
    collections::{BTreeSet, HashMap},
    time::Duration,
};

use hookline_domain::{
    delivery::Delivery,
    event::Event,
    ids::TriggerId,
    profile::Profile,
    subscription::{Subscription, Topic},
    tenant::Tenant,
};
use hookline_platform::{Fault, table::Stored};
use tokio::time::Instant;

use crate::{Service, side_by_side};

/// How many deliveries are made together, under one receipt.
const CHUNK: usize = 200;

/// The longest that an edit of a trigger can take, from reading the clock to being stored.
const EDIT_TIME: Duration = Duration::from_mins(1);

/// Fan-out stopped short.
#[derive(Debug)]
pub struct Interrupted {
    /// The first event that may lack a delivery or a message. Every one before it is done.
    pub position: usize,
    /// Why.
    pub fault: Fault,
}

/// The subscriptions that some events could match, with each topic read once.
struct Audience(HashMap<Topic, Vec<Subscription>>);

impl Audience {
    /// The triggers that wanted `event` when it was accepted.
    fn of(&self, event: &Event) -> BTreeSet<TriggerId> {
        let subscriptions =
            Topic::all_of(event).into_iter().filter_map(|topic| self.0.get(&topic)).flatten();
        subscriptions
            .filter(|one| one.covers(event.id.accepted_at()))
            .map(|one| one.trigger.clone())
            .collect()
    }
}

/// An event, its place in the batch, and a trigger that matched it.
type Match<'a> = (usize, &'a Event, TriggerId);

/// Each trigger's profile, read once for a batch. It is `None` for one that is long gone.
type Profiles<'a> = HashMap<(&'a Tenant, TriggerId), Option<Profile>>;

impl Service {
    /// Gives each event a delivery and a message for every trigger that matched when it was
    /// accepted, and counts the deliveries that are new. Doing it again makes none twice.
    /// Past `deadline` it stops between two events, so that the work done is kept.
    pub async fn fan_out(
        &self,
        events: &[Event],
        deadline: Option<Instant>,
    ) -> Result<usize, Interrupted> {
        let audience =
            self.audience(events).await.map_err(|fault| Interrupted { position: 0, fault })?;
        let (mut profiles, mut matches, mut made) = (Profiles::new(), Vec::new(), 0);
        for (position, event) in events.iter().enumerate() {
            if position > 0
                && matches.is_empty()
                && deadline.is_some_and(|deadline| Instant::now() > deadline)
            {
                return Err(Interrupted {
                    position,
                    fault: Fault::unavailable("fan-out", "the batch outlasted its time"),
                });
            }
            matches
                .extend(audience.of(event).into_iter().map(|trigger| (position, event, trigger)));
            if matches.len() >= CHUNK || position + 1 == events.len() {
                for chunk in std::mem::take(&mut matches).chunks(CHUNK) {
                    let result = self.make_deliveries(chunk, &mut profiles).await;
                    made += result.map_err(|fault| Interrupted { position: chunk[0].0, fault })?;
                }
            }
        }
        Ok(made)
    }

    async fn audience(&self, events: &[Event]) -> Result<Audience, Fault> {
        let topics = Vec::from_iter(events.iter().flat_map(Topic::all_of).collect::<BTreeSet<_>>());
        let read = || side_by_side(topics.iter().map(|topic| self.table.subscriptions(topic)));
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

    async fn make_deliveries<'a>(
        &self,
        matches: &[Match<'a>],
        profiles: &mut Profiles<'a>,
    ) -> Result<usize, Fault> {
        self.read_profiles(matches, profiles).await?;
        let new = |(_, event, trigger): &Match| {
            let profile = (*profiles.get(&(&event.tenant, trigger.clone()))?)?;
            Some(Delivery::new(event, event.delivery_to(trigger), profile, self.now()))
        };
        let (made, mut untried) = self.put_absent(matches.iter().filter_map(new).collect()).await?;
        // One that exists was made by an earlier try, which may have ended before its message.
        untried.retain(|delivery| delivery.attempts() == 0 && delivery.next_attempt_at().is_some());

        if !untried.is_empty() {
            let ids = untried
                .iter()
                .map(|delivery| (delivery.tenant.clone(), delivery.id.clone()))
                .collect();
            let wakes: Vec<_> = untried.iter().map(|delivery| delivery.wake()).collect();
            tokio::try_join!(self.table.put_receipt(ids, self.now()), self.wake_now(&wakes))?;
        }
        Ok(made)
    }

    /// Writes the deliveries that are not there. It counts those, and gives all as they are stored.
    async fn put_absent(
        &self,
        mut new: Vec<Delivery>,
    ) -> Result<(usize, Vec<Stored<Delivery>>), Fault> {
        let place = |delivery: &Delivery| (delivery.tenant.clone(), delivery.id.clone());
        // A late event has most likely been here before, and a read costs less than a refused write.
        let late: Vec<_> =
            new.iter().filter(|delivery| delivery.check_at.is_some()).map(place).collect();
        let mut stored = self.table.deliveries(&late).await?;
        new.retain(|delivery| stored.iter().all(|found| found.id != delivery.id));

        let written = side_by_side(
            new.iter().map(|delivery| self.table.put_delivery(None, delivery.clone())),
        )
        .await?;
        let refused = new.iter().zip(&written).filter(|(_, written)| written.is_none());
        stored.extend(
            self.table
                .deliveries(&refused.map(|(delivery, _)| place(delivery)).collect::<Vec<_>>())
                .await?,
        );
        let made = written.iter().flatten().count();
        stored.extend(written.into_iter().flatten());
        Ok((made, stored))
    }

    async fn read_profiles<'a>(
        &self,
        matches: &[Match<'a>],
        profiles: &mut Profiles<'a>,
    ) -> Result<(), Fault> {
        let named = matches.iter().map(|(_, event, trigger)| (&event.tenant, trigger.clone()));
        let unread = Vec::from_iter(
            named.filter(|key| !profiles.contains_key(key)).collect::<BTreeSet<_>>(),
        );
        let triggers = self
            .table
            .triggers(&unread.iter().map(|(tenant, id)| (*tenant, id)).collect::<Vec<_>>())
            .await?;
        profiles.extend(
            unread.into_iter().zip(triggers.into_iter().map(|trigger| Some(trigger?.profile))),
        );
        Ok(())
    }
}

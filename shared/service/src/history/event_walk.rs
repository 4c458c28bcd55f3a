//! Finding a project's deliveries from its events. A delivery that succeeds at once is in no index,
//! so each event's subscribers are looked up, and then their deliveries.
//!
//! A position is an event's ULID, once all of its deliveries are passed, or else that and a trigger.

use std::collections::BTreeMap;

use hookline_domain::{
    account::Tenant,
    delivery::Delivery,
    event::{Event, EventPattern},
    trigger::Topic,
    value::{DeliveryId, EventId, Period, TriggerId},
};
use hookline_platform::{
    Fault,
    table::{Fetched, Page, PageRequest, Scanned, Stored, Table, position_past},
};
use tokio::sync::Mutex;

const EVENTS: usize = 100;
/// About how many deliveries one step looks for.
const CANDIDATES: usize = 200;
/// How many items a look at an event's subscriptions counts as, and how many a step makes.
const LOOKUP_COST: usize = 25;
const MAX_LOOKUPS: usize = 30;

/// Events of the same topics have the same subscribers, unless only one needs the archive.
type SubscribersOf = (Vec<Topic>, bool);

/// The first triggers that may have wanted an event, and whether more follow.
type Subscribers = (Vec<TriggerId>, bool);

pub(super) struct EventWalk<'a> {
    pub table: &'a Table,
    pub tenant: &'a Tenant,
    pub period: Period,
    pub pattern: Option<&'a EventPattern>,
    /// The only trigger whose deliveries are wanted.
    pub trigger: Option<&'a TriggerId>,
    pub subscribers: Mutex<BTreeMap<SubscribersOf, Subscribers>>,
}

fn position_of(id: &DeliveryId) -> String {
    format!("{}#{}", id.event.body(), id.trigger)
}

impl EventWalk<'_> {
    pub async fn step(&self, after: Option<String>) -> Result<Scanned<Stored<Delivery>>, Fault> {
        let Scanned { page: candidates, cost } =
            match after.as_ref().and_then(|at| at.split_once('#')) {
                Some((event, trigger)) => self.rest_of_event(event, trigger).await?,
                None => self.next_events(after).await?,
            };
        let ids = Vec::from_iter(candidates.values().map(|id| (self.tenant.clone(), id.clone())));
        let mut fetched = self.table.fetch_deliveries(&ids).await?.into_iter();
        let page = candidates.filter_map(|_| fetched.next().and_then(Fetched::found));
        Ok(Scanned { page, cost: cost + ids.len() })
    }

    async fn next_events(&self, after: Option<String>) -> Result<Scanned<DeliveryId>, Fault> {
        let request = PageRequest { limit: EVENTS, after, offset: 0 };
        let events = self.table.page_sent_events(self.tenant, self.period, &request).await?;
        let (mut page, mut lookups) = (Page { entries: Vec::new(), next: events.next }, 0);
        let wanted =
            Vec::from_iter(events.entries.iter().filter(|(_, event)| self.has_type(event)));
        let mut wanted = wanted.into_iter().peekable();
        while let Some((position, event)) = wanted.next() {
            let (triggers, has_more) = self.subscribers_of(event, &mut lookups).await?;
            let ids = triggers.iter().map(|trigger| event.delivery_to(trigger));
            page.entries.extend(ids.map(|id| (position_of(&id), id)));
            if has_more {
                page.next = page.entries.last().map(|(position, _)| position.clone());
                break;
            }
            if wanted.peek().is_some()
                && (page.entries.len() > CANDIDATES || lookups >= MAX_LOOKUPS)
            {
                page.next = Some(position.clone());
                break;
            }
        }
        Ok(Scanned { page, cost: EVENTS + lookups * LOOKUP_COST })
    }

    fn has_type(&self, event: &Event) -> bool {
        self.pattern.is_none_or(|pattern| pattern.matches(&event.name))
    }

    async fn rest_of_event(
        &self,
        position: &str,
        after: &str,
    ) -> Result<Scanned<DeliveryId>, Fault> {
        let id = EventId::from_body(position).filter(|_| self.trigger.is_none());
        let ids = Vec::from_iter(id.map(|id| (self.tenant.clone(), id)));
        let mut page = Page { entries: Vec::new(), next: Some(position.to_owned()) };
        if let Ok(after) = after.parse()
            && let Some(event) = self.table.fetch_events(&ids).await?.pop().and_then(Fetched::found)
        {
            let (triggers, has_more) = self.look_up(&event, Some(position_past(&after))).await?;
            let ids = triggers.iter().map(|trigger| event.delivery_to(trigger));
            page.entries.extend(ids.map(|id| (position_of(&id), id)));
            if let Some((last, _)) = page.entries.last().filter(|_| has_more) {
                page.next = Some(last.clone());
            }
        }
        Ok(Scanned { page, cost: LOOKUP_COST })
    }

    async fn subscribers_of(
        &self,
        event: &Event,
        lookups: &mut usize,
    ) -> Result<Subscribers, Fault> {
        if let Some(only) = self.trigger {
            return Ok((vec![only.clone()], false));
        }
        // An event that names triggers of its own shares its list with no other.
        if event.only_for.is_some() || !event.resent_to.is_empty() {
            *lookups += usize::from(event.only_for.is_none());
            return self.look_up(event, None).await;
        }
        let key = (Topic::all_of(event), self.table.needs_archive(event.id.accepted_at()));
        let mut known = self.subscribers.lock().await;
        if let Some(subscribers) = known.get(&key) {
            return Ok(subscribers.clone());
        }
        *lookups += 1;
        let subscribers = self.look_up(event, None).await?;
        Ok(known.entry(key).or_insert(subscribers).clone())
    }

    async fn look_up(&self, event: &Event, after: Option<String>) -> Result<Subscribers, Fault> {
        let request = PageRequest { limit: CANDIDATES, after, offset: 0 };
        let page = self.table.page_recipients(event, &request).await?;
        Ok((page.values().cloned().collect(), page.next.is_some() && !page.entries.is_empty()))
    }
}

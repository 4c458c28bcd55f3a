//! Deciding which triggers an event goes to. For an event with an ordering key the first decision
//! stands, so that no second look sends it after later ones.

use hookline_domain::{
    event::Event,
    value::{DeliveryId, Period, TriggerId},
};
use hookline_platform::{
    Fault,
    table::{Matches, PageRequest, Position},
};

use super::{Fanout, audience::Audience};

/// How many later events are searched for one that has overtaken an old event.
const MAX_SEARCHED: usize = 2000;

/// What an earlier fan-out has decided about an event.
pub(super) enum Prior {
    /// It has no ordering key, so it can be matched any number of times.
    Unordered,
    /// Nothing that is stored. If the event is not pending, either that is not yet visible, or
    /// release 3bf86ea has just fanned it out.
    Undecided {
        is_pending: bool,
    },
    Decided(Matches),
    /// It is old, and neither pending nor decided: release 3bf86ea fanned it out, or it was
    /// restored from a backup that holds only a part of its transaction.
    Unknown,
}

/// An event to fan out.
pub(super) struct Candidate<'a> {
    pub event: &'a Event,
    pub prior: Prior,
}

/// A delivery that is, or may be, due to exist.
pub(super) struct Target<'a> {
    pub event: &'a Event,
    pub id: DeliveryId,
    /// Whether the trigger is known to want the event.
    pub is_decided: bool,
    /// Whether an earlier fan-out of an event with an ordering key may have been here.
    pub is_repeat: bool,
}

impl Target<'_> {
    pub fn position<'a>(&'a self, queue: &'a str) -> Position<'a> {
        Position { tenant: &self.event.tenant, delivery: &self.id, queue }
    }
}

impl Fanout<'_> {
    pub(super) async fn targets<'e>(
        &self,
        Candidate { event, prior }: &Candidate<'e>,
        audience: &Audience<'_>,
    ) -> Result<Vec<Target<'e>>, Fault> {
        let (matches, is_repeat) = match prior {
            Prior::Unordered => (audience.matches(event).await?, false),
            Prior::Undecided { is_pending } => {
                let own = audience.matches(event).await?;
                match self.table.put_matches(event, &own).await? {
                    None => (own, !is_pending),
                    Some(first) => (self.complete(event, first, audience).await?, true),
                }
            }
            Prior::Decided(first) => (self.complete(event, first.clone(), audience).await?, true),
            Prior::Unknown => (self.not_overtaken(event, audience).await?, true),
        };
        let target = |trigger, is_decided| Target {
            event,
            id: event.delivery_to(trigger),
            is_decided,
            is_repeat,
        };
        let decided = matches.triggers.iter().map(|trigger| target(trigger, true));
        Ok(decided.chain(matches.undecided.iter().map(|trigger| target(trigger, false))).collect())
    }

    /// The first decision, with what can now be told about the triggers that it left undecided.
    async fn complete(
        &self,
        event: &Event,
        mut first: Matches,
        audience: &Audience<'_>,
    ) -> Result<Matches, Fault> {
        let Some(queue) = event.ordering_digest().filter(|_| !first.undecided.is_empty()) else {
            return Ok(first);
        };
        let now = audience.matches(event).await?;
        for trigger in std::mem::take(&mut first.undecided) {
            if now.triggers.contains(&trigger) {
                first.triggers.insert(trigger);
            } else if now.undecided.contains(&trigger) {
                first.undecided.insert(trigger);
            } else {
                self.give_up_position(event, &trigger, &queue).await?;
            }
        }
        Ok(first)
    }

    /// Frees the position that was kept for a delivery that will not be made.
    async fn give_up_position(
        &self,
        event: &Event,
        trigger: &TriggerId,
        queue: &str,
    ) -> Result<(), Fault> {
        let delivery = &event.delivery_to(trigger);
        match self.table.delivery(&event.tenant, delivery).await? {
            Some(_) => Ok(()),
            None => self.ordering.leave(Position { tenant: &event.tenant, delivery, queue }).await,
        }
    }

    /// What an event matches, but for ordered triggers that may have passed it over while they were
    /// being stored, and have had a later event of its key.
    async fn not_overtaken(
        &self,
        event: &Event,
        audience: &Audience<'_>,
    ) -> Result<Matches, Fault> {
        let mut matches = audience.matches(event).await?;
        for id in matches.triggers.clone().iter().filter(|id| audience.was_subscribing(event, id)) {
            let trigger = self.table.fetch_trigger(&event.tenant, id).await?.found();
            let made =
                self.table.deliveries(&[(event.tenant.clone(), event.delivery_to(id))]).await?;
            if trigger.is_some_and(|trigger| trigger.controls.ordered)
                && made.is_empty()
                && self.is_overtaken(event, id).await?
            {
                matches.triggers.remove(id);
            }
        }
        Ok(matches)
    }

    /// Whether a later event of its key has a delivery to `trigger`, or may have.
    async fn is_overtaken(&self, event: &Event, trigger: &TriggerId) -> Result<bool, Fault> {
        let request = PageRequest { limit: MAX_SEARCHED, after: Some(event.id.body()), offset: 0 };
        let later =
            self.table.scan_events(&event.tenant, Period::ALWAYS, &request).await?.readable();
        let of_key = later.values().filter(|other| other.ordering_key == event.ordering_key);
        let ids =
            Vec::from_iter(of_key.map(|other| (other.tenant.clone(), other.delivery_to(trigger))));
        Ok(later.next.is_some() || !self.table.deliveries(&ids).await?.is_empty())
    }
}

//! Fanning out the events of each ordering key in the order accepted, whatever order the stream has
//! them in.

use std::collections::BTreeMap;

use hookline_domain::{event::Event, value::EventId};
use hookline_platform::{
    Fault,
    table::{Fetched, Matches},
};
use tokio::time::Instant;

use super::{
    Fanout,
    audience::EDIT_TIME,
    run::check_time,
    targets::{Candidate, Prior},
};
use crate::parallel::in_parallel;

/// How many of one key's pending events are taken at a time.
const PAGE: usize = 25;

/// The events of one ordering key that a batch has brought, and that are not yet fanned out.
type Brought<'a> = BTreeMap<EventId, &'a Event>;

/// The next events of one key, oldest first.
#[derive(Default)]
struct Next {
    events: Vec<KeyedEvent>,
    /// Whether something that cannot be read comes after them. The rest of the key waits for that.
    is_stuck: bool,
}

struct KeyedEvent {
    event: Event,
    is_pending: bool,
    decided: Option<Matches>,
}

impl Fanout<'_> {
    /// Fans out those of `events` that have a key, each after the pending ones before it, and
    /// counts the deliveries that are new.
    pub(super) async fn fan_out_keyed(
        &self,
        events: &[Event],
        deadline: Option<Instant>,
    ) -> Result<usize, Fault> {
        let mut by_key: BTreeMap<_, Brought> = BTreeMap::new();
        for event in events.iter().filter(|event| event.ordering_key.is_some()) {
            by_key.entry((&event.tenant, &event.ordering_key)).or_default().insert(event.id, event);
        }
        let (mut keys, mut made) = (Vec::from_iter(by_key.into_values()), 0);
        while !keys.is_empty() {
            let next = in_parallel(keys.iter_mut().map(|brought| self.take_next(brought))).await?;
            let mut stuck = Vec::new();
            for (brought, _) in keys.iter_mut().zip(&next).filter(|(_, next)| next.is_stuck) {
                stuck.extend(
                    std::mem::take(brought)
                        .into_values()
                        .map(|event| (event.tenant.clone(), event.id)),
                );
            }
            self.defer(&stuck).await?;
            let next = Vec::from_iter(next.into_iter().flat_map(|next| next.events));
            made += self.fan_out_next(&next, deadline).await?;
            keys.retain(|brought| !brought.is_empty());
            if !keys.is_empty() {
                check_time(deadline)?;
            }
        }
        Ok(made)
    }

    /// Takes the oldest of a key's events out of `brought`, together with the pending ones among
    /// and before them. A brought event counts even if it is not pending: its transaction may be
    /// only partly visible, and only its deliveries can show that it is done.
    async fn take_next(&self, brought: &mut Brought<'_>) -> Result<Next, Fault> {
        let Some(last) = brought.values().next_back() else { return Ok(Next::default()) };
        let pending = self.table.pending_fanout(last, PAGE).await?;
        let until = pending
            .last()
            .map_or(last.id, |(id, _)| if pending.len() == PAGE { *id } else { last.id });
        let mut merged =
            BTreeMap::from_iter(pending.into_iter().map(|(id, event)| (id, (event.found(), true))));
        for (id, event) in brought.range(..=until) {
            merged.entry(*id).or_insert((Some((*event).clone()), false));
        }
        let count = merged.len();
        let readable = Vec::from_iter(
            merged.into_values().map_while(|(event, is_pending)| Some((event?, is_pending))),
        );
        let decided = self
            .table
            .fetch_matches(&Vec::from_iter(readable.iter().map(|(event, _)| event)))
            .await?;
        let keyed = |((event, is_pending), decided): (_, Fetched<Matches>)| {
            Some(KeyedEvent { event, is_pending, decided: decided.into_result().ok()? })
        };
        let events = Vec::from_iter(readable.into_iter().zip(decided).map_while(keyed));
        events.iter().for_each(|one| _ = brought.remove(&one.event.id));
        Ok(Next { is_stuck: events.len() < count, events })
    }

    async fn fan_out_next(
        &self,
        next: &[KeyedEvent],
        deadline: Option<Instant>,
    ) -> Result<usize, Fault> {
        let now = self.clock.now();
        let prior = |one: &KeyedEvent| match &one.decided {
            Some(matches) => Prior::Decided(matches.clone()),
            None if one.is_pending || now < one.event.id.accepted_at() + EDIT_TIME => {
                Prior::Undecided { is_pending: one.is_pending }
            }
            None => Prior::Unknown,
        };
        let candidates = Vec::from_iter(
            next.iter().map(|one| Candidate { event: &one.event, prior: prior(one) }),
        );
        let result = self.fan_out_in_order(&candidates, deadline).await;
        let finished = result.as_ref().map_or_else(|stopped| stopped.position, |_| next.len());
        let finished = next[..finished].iter().filter(|one| one.is_pending);
        in_parallel(finished.map(|one| self.table.delete_pending_fanout(&one.event))).await?;
        result.map_err(|stopped| stopped.fault)
    }
}

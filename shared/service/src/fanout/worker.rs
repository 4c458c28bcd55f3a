//! From events to deliveries.

use std::collections::{BTreeSet, HashMap};

use futures::{StreamExt, stream};
use hookline_domain::{
    account::Tenant,
    delivery::{Delivery, QueuePosition},
    event::Event,
    value::{EventId, TriggerId},
    wire::BodyFormat,
};
use hookline_platform::{
    Fault,
    clock::Clock,
    table::{Position, Stored, Table},
};
use tokio::time::Instant;

use crate::{dispatch::Dispatcher, parallel::in_parallel};

/// How many deliveries are made together, under one receipt.
const CHUNK: usize = 200;

/// Fan-out stopped short.
#[derive(Debug)]
pub struct Interrupted {
    /// The first event that may lack a delivery or a message. Every one before it is done.
    pub position: usize,
    pub fault: Fault,
}

/// An event, its place in the batch, and a trigger that matched it.
type Match<'a> = (usize, &'a Event, TriggerId);

/// Each trigger's form and whether it is ordered, read once for a batch. It is `None` for one that is long gone.
type Formats<'a> = HashMap<(&'a Tenant, TriggerId), Option<(BodyFormat, bool)>>;

pub(super) fn check_time(deadline: Option<Instant>) -> Result<(), Fault> {
    match deadline {
        Some(deadline) if Instant::now() > deadline => {
            Err(Fault::unavailable("fan-out", "the batch outlasted its time"))
        }
        _ => Ok(()),
    }
}

/// Turns events into deliveries and their first messages.
#[derive(Clone, Copy)]
pub struct Fanout<'a> {
    pub(crate) table: &'a Table,
    pub(crate) clock: &'a dyn Clock,
    pub(crate) dispatcher: Dispatcher<'a>,
}

impl Fanout<'_> {
    /// Gives each event a delivery and a message for every trigger that matched when it was
    /// accepted, and counts the deliveries that are new. Doing it again makes none twice.
    /// Past `deadline` it stops between two events, so that the work done is kept.
    pub async fn fan_out(
        &self,
        events: &[Event],
        deadline: Option<Instant>,
    ) -> Result<usize, Interrupted> {
        let (_, made) = self
            .fan_out_pending(events, deadline)
            .await
            .map_err(|fault| Interrupted { position: 0, fault })?;
        // One with a key and no arrival was done before. Matched again, it could meet a trigger
        // that was still being stored then, and join its line after later events have left.
        let keyed = events.iter().filter(|event| event.ordering_key.is_some());
        let done = keyed.map(|event| event.id).collect();
        Ok(made + self.fan_out_in_order(events, &done, deadline).await?)
    }

    /// The same, for a table that may be damaged: a backup can hold an event without its arrival.
    pub(crate) async fn fan_out_all(&self, events: &[Event]) -> Result<usize, Fault> {
        let (done, made) = self.fan_out_pending(events, None).await?;
        let rest = self.fan_out_in_order(events, &done, None).await;
        Ok(made + rest.map_err(|interrupted| interrupted.fault)?)
    }

    pub(super) async fn fan_out_in_order(
        &self,
        events: &[Event],
        done: &BTreeSet<EventId>,
        deadline: Option<Instant>,
    ) -> Result<usize, Interrupted> {
        let left = Vec::from_iter(
            events.iter().enumerate().filter(|(_, event)| !done.contains(&event.id)),
        );
        let audience = self
            .audience(&Vec::from_iter(left.iter().map(|(_, event)| *event)))
            .await
            .map_err(|fault| Interrupted { position: 0, fault })?;
        let lookups =
            Vec::from_iter(left.iter().map(|(_, event)| self.triggers_for(event, &audience)));
        let (mut formats, mut matches, mut made) = (Formats::new(), Vec::<Match>::new(), 0);
        let mut lookups = stream::iter(lookups).buffered(10).enumerate();
        while let Some((n, triggers)) = lookups.next().await {
            let (position, event) = left[n];
            let stopped = |fault| Interrupted {
                position: matches.first().map_or(position, |first| first.0),
                fault,
            };
            if n > 0 && matches.is_empty() {
                check_time(deadline).map_err(stopped)?;
            }
            let triggers = triggers.map_err(stopped)?;
            matches.extend(triggers.into_iter().map(|trigger| (position, event, trigger)));
            if matches.len() >= CHUNK || n + 1 == left.len() {
                for chunk in std::mem::take(&mut matches).chunks(CHUNK) {
                    let result = self.make_deliveries(chunk, &mut formats).await;
                    made += result.map_err(|fault| Interrupted { position: chunk[0].0, fault })?;
                }
            }
        }
        Ok(made)
    }

    async fn make_deliveries<'a>(
        &self,
        matches: &[Match<'a>],
        formats: &mut Formats<'a>,
    ) -> Result<usize, Fault> {
        self.read_formats(matches, formats).await?;
        let new = |(_, event, trigger): &Match| {
            let (format, is_ordered) = formats.get(&(&event.tenant, trigger.clone()))?.clone()?;
            let place = event
                .ordering_digest()
                .filter(|_| is_ordered)
                .map(|line| QueuePosition { line, is_leaving: false });
            Some(Delivery {
                place,
                ..Delivery::new(event, event.delivery_to(trigger), format, self.clock.now())
            })
        };
        let new = Vec::from_iter(matches.iter().filter_map(new));
        // Before any of them exists to be woken, the earlier ones have their places.
        in_parallel(new.iter().filter_map(|delivery| {
            let position = Position {
                tenant: &delivery.tenant,
                delivery: &delivery.id,
                queue: delivery.ordering_queue()?,
            };
            Some(self.table.put_position(position, delivery.expires_at))
        }))
        .await?;
        let (made, mut untried) = self.put_absent(new).await?;
        // One that exists was made by an earlier try, which may have ended before its message.
        untried.retain(|delivery| delivery.attempts() == 0 && delivery.next_attempt_at().is_some());

        if !untried.is_empty() {
            let wakes: Vec<_> = untried.iter().map(|delivery| delivery.wake()).collect();
            tokio::try_join!(
                self.table.put_receipt(&untried, self.clock.now()),
                self.dispatcher.wake_now(&wakes)
            )?;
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

        let written =
            in_parallel(new.iter().map(|delivery| self.table.put_delivery(None, delivery.clone())))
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

    async fn read_formats<'a>(
        &self,
        matches: &[Match<'a>],
        formats: &mut Formats<'a>,
    ) -> Result<(), Fault> {
        let named = matches.iter().map(|(_, event, trigger)| (&event.tenant, trigger.clone()));
        let unread =
            Vec::from_iter(named.filter(|key| !formats.contains_key(key)).collect::<BTreeSet<_>>());
        let triggers = self
            .table
            .triggers(&unread.iter().map(|(tenant, id)| (*tenant, id)).collect::<Vec<_>>())
            .await?;
        formats.extend(unread.into_iter().zip(triggers.into_iter().map(|trigger| {
            trigger.map(|trigger| (trigger.body_format(), trigger.controls.ordered))
        })));
        Ok(())
    }
}

//! Fanning out a batch of events, a chunk of deliveries at a time.

use futures::{StreamExt, stream};
use hookline_domain::event::Event;
use hookline_platform::Fault;
use tokio::time::Instant;

use super::{
    Fanout, Interrupted,
    audience::Audience,
    deliveries::TriggerCache,
    targets::{Candidate, Prior, Target},
};

/// How many deliveries are made together, under one receipt.
const CHUNK: usize = 200;

pub(super) fn check_time(deadline: Option<Instant>) -> Result<(), Fault> {
    match deadline {
        Some(deadline) if Instant::now() > deadline => {
            Err(Fault::unavailable("fan-out", "the batch outlasted its time"))
        }
        _ => Ok(()),
    }
}

impl Fanout<'_> {
    /// Gives each event a delivery and a message for every trigger that matched when it was
    /// accepted, and counts the deliveries that are new. Doing it again makes none twice. What
    /// cannot be read is left for the sweeper, and the rest goes on.
    ///
    /// Past `deadline` it stops between two events, so that the work done is kept.
    pub async fn fan_out(
        &self,
        events: &[Event],
        deadline: Option<Instant>,
    ) -> Result<usize, Interrupted> {
        let with_keys = self.fan_out_keyed(events, deadline).await;
        let made = with_keys.map_err(|fault| Interrupted { position: 0, fault })?;
        let (positions, others): (Vec<usize>, Vec<Candidate>) = events
            .iter()
            .enumerate()
            .filter(|(_, event)| event.ordering_key.is_none())
            .map(|(position, event)| (position, Candidate { event, prior: Prior::Unordered }))
            .unzip();
        match self.fan_out_in_order(&others, deadline).await {
            Ok(more) => Ok(made + more),
            Err(Interrupted { position, fault }) => {
                Err(Interrupted { position: positions[position], fault })
            }
        }
    }

    pub(super) async fn fan_out_in_order(
        &self,
        candidates: &[Candidate<'_>],
        deadline: Option<Instant>,
    ) -> Result<usize, Interrupted> {
        let events = Vec::from_iter(candidates.iter().map(|candidate| candidate.event));
        let audience = Audience::read(self.table, &events, self.clock.now()).await;
        let audience = audience.map_err(|fault| Interrupted { position: 0, fault })?;
        let lookups = Vec::from_iter(candidates.iter().map(|one| self.targets(one, &audience)));
        let mut lookups = stream::iter(lookups).buffered(10).enumerate();

        let (mut triggers, mut made) = (TriggerCache::new(), 0);
        let (mut positions, mut targets) = (Vec::<usize>::new(), Vec::<Target>::new());
        while let Some((position, found)) = lookups.next().await {
            let first_undone = positions.first().copied().unwrap_or(position);
            let stopped = |fault| Interrupted { position: first_undone, fault };
            if position > 0 && targets.is_empty() {
                check_time(deadline).map_err(stopped)?;
            }
            targets.extend(found.map_err(stopped)?);
            positions.resize(targets.len(), position);
            if targets.len() >= CHUNK || position + 1 == candidates.len() {
                for (chunk, positions) in targets.chunks(CHUNK).zip(positions.chunks(CHUNK)) {
                    let result = self.make_deliveries(chunk, &mut triggers).await;
                    made +=
                        result.map_err(|fault| Interrupted { position: positions[0], fault })?;
                }
                (positions, targets) = (Vec::new(), Vec::new());
            }
        }
        Ok(made)
    }
}

//! Fanning out the events of each ordering key in the order accepted, whatever order the stream has them in.

use std::collections::{BTreeMap, BTreeSet};

use hookline_domain::{event::Event, value::EventId};
use hookline_platform::Fault;
use tokio::time::Instant;

use super::{Fanout, worker::check_time};
use crate::parallel::in_parallel;

/// How many of one key's arrivals are taken at a time.
const PAGE: usize = 25;

impl Fanout<'_> {
    /// Fans out the arrivals of these events' keys, up to the latest of each. It gives the events
    /// that it has done, and counts the deliveries that are new.
    pub(super) async fn fan_out_pending(
        &self,
        events: &[Event],
        deadline: Option<Instant>,
    ) -> Result<(BTreeSet<EventId>, usize), Fault> {
        let mut latest = BTreeMap::new();
        for (event, line) in
            events.iter().filter_map(|event| Some((event, event.ordering_digest()?)))
        {
            let known = latest.entry((&event.tenant, line)).or_insert(event);
            *known = if event.id > known.id { event } else { *known };
        }
        let (mut lasts, mut done, mut made) =
            (Vec::from_iter(latest.into_values()), BTreeSet::new(), 0);
        while !lasts.is_empty() {
            let arrivals =
                in_parallel(lasts.iter().map(|last| self.table.pending_fanout(last, PAGE))).await?;
            let has_more = |(last, page): &(&Event, &Vec<Event>)| {
                page.last().is_some_and(|event| event.id < last.id)
            };
            lasts =
                lasts.into_iter().zip(&arrivals).filter(has_more).map(|(last, _)| last).collect();
            let arrivals = arrivals.concat();
            let result = self.fan_out_in_order(&arrivals, &BTreeSet::new(), deadline).await;
            let finished = &arrivals[..result
                .as_ref()
                .map_or_else(|interrupted| interrupted.position, |_| arrivals.len())];
            in_parallel(finished.iter().map(|event| self.table.delete_pending_fanout(event)))
                .await?;
            made += result.map_err(|interrupted| interrupted.fault)?;
            done.extend(finished.iter().map(|event| event.id));
            if !lasts.is_empty() {
                check_time(deadline)?;
            }
        }
        Ok((done, made))
    }
}

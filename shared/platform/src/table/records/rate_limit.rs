//! The counters that senders share to keep a trigger's rate limit.

use std::time::Duration;

use hookline_domain::{
    trigger::{RateLimit, Trigger},
    value::{Moment, days},
};

use crate::{
    Fault,
    table::engine::{Record, Table, Write, keys, number, purge_time, stored_form},
};

stored_form! {
    struct SlotCounterRecord {
        /// The next free slot, in microseconds since the epoch.
        free_at: u64,
    }
}

impl Record for SlotCounterRecord {
    type Value = Self;
    const FORMAT: u64 = 1;
}

/// Which of a shard's two counters.
#[derive(Debug, Clone, Copy)]
pub enum SlotKind {
    /// Slots far ahead, for the backlog that began at this moment.
    Queued(Moment),
    /// Exact moments in the next seconds, under this limit.
    Exact(RateLimit),
}

/// Hands out one shard's slots, one after another.
pub struct SlotCounter<'a> {
    pub trigger: &'a Trigger,
    pub shard: u8,
    pub kind: SlotKind,
    /// The time between slots.
    pub interval: Duration,
}

impl Table {
    /// Takes the next slot that is not before `from`, unless that is after `until`.
    pub async fn take_slot(
        &self,
        counter: &SlotCounter<'_>,
        from: Moment,
        until: Option<Moment>,
    ) -> Result<Option<Moment>, Fault> {
        let name = match counter.kind {
            SlotKind::Queued(since) => format!("queue#{}", since.millis()),
            SlotKind::Exact(limit) => format!("gate#{limit}"),
        };
        let key =
            keys::slot_counter(&counter.trigger.tenant, &counter.trigger.id, counter.shard, &name);
        // Milliseconds would be too coarse for a high rate.
        let (micros, interval) = (
            |at: Moment| at.millis() * 1000,
            counter.interval.as_micros().try_into().unwrap_or(u64::MAX),
        );
        let update = |set, condition| {
            let write =
                Write::update::<SlotCounterRecord>(key.clone(), &[set, "purge_at = :purge"], "")
                    .only_if(condition);
            write
                .value(":purge", purge_time(from + days(30)))
                .value(":from", number(micros(from)))
                .value(":interval", number(interval))
        };
        let follow = update("free_at = free_at + :interval", "free_at BETWEEN :from AND :until")
            .value(":until", number(until.map_or(u64::MAX, micros)));
        let begin = update(
            "free_at = :from + :interval",
            "attribute_not_exists(free_at) OR free_at < :from",
        );
        // Another sender may begin between the first two.
        for write in [follow.clone(), begin, follow] {
            if let Some(item) = self.write(write).await? {
                let SlotCounterRecord { free_at } = item.record()?;
                return Ok(Some(Moment::from_millis(
                    free_at.saturating_sub(interval).div_ceil(1000),
                )));
            }
        }
        Ok(None)
    }
}

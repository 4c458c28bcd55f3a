//! What senders share so as to take turns: a rate limit's books, and the lease on a probe.

use std::time::Duration;

use hookline_domain::{
    trigger::{RateLimit, Trigger},
    value::{DeliveryId, Moment, days},
};

use crate::{
    Fault,
    table::engine::{Item, Table, Write, keys, number, purge_time, text},
};

/// A shard's books.
pub enum BookName {
    /// Turns far ahead, in the queue that began at this moment.
    Queue(Moment),
    /// Exact moments, under this limit.
    Gate(RateLimit),
}

/// Turns that are handed out one after another.
pub struct Book<'a> {
    pub trigger: &'a Trigger,
    /// Which of its shards.
    pub lane: u8,
    /// Which of that shard's books.
    pub name: BookName,
    /// The time between turns.
    pub interval: Duration,
}

impl Table {
    /// Takes the next turn that is not before `from`, unless that is after `until`.
    pub async fn take_turn(
        &self,
        book: &Book<'_>,
        from: Moment,
        until: Option<Moment>,
    ) -> Result<Option<Moment>, Fault> {
        let name = match book.name {
            BookName::Queue(since) => format!("queue#{}", since.millis()),
            BookName::Gate(limit) => format!("gate#{limit}"),
        };
        let key = keys::slot_counter(&book.trigger.tenant, &book.trigger.id, book.lane, &name);
        // Milliseconds would be too coarse for a high rate.
        let (micros, interval) = (
            |at: Moment| at.millis() * 1000,
            book.interval.as_micros().try_into().unwrap_or(u64::MAX),
        );
        let update = |set, condition| {
            let write =
                Write::update(key.clone(), &[set, "purge_at = :purge"], "").only_if(condition);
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
            if let Some(free_at) = self.write(write).await?.and_then(|item| item.number("free_at"))
            {
                return Ok(Some(Moment::from_millis((free_at - interval).div_ceil(1000))));
            }
        }
        Ok(None)
    }

    /// Keeps other deliveries from probing a trigger's receiver until then, and tells whether none was first.
    pub async fn lease_probe(
        &self,
        trigger: &Trigger,
        by: &DeliveryId,
        until: Moment,
    ) -> Result<bool, Fault> {
        let item = Item::at(&keys::probe(&trigger.tenant, &trigger.id))
            .with("held_by", text(by))
            .with("held_until", number(until.millis()));
        let write = Write::put(item.until(until + days(1)))
            .only_if("attribute_not_exists(pk) OR held_until <= :now OR held_by = :by");
        Ok(self
            .write(write.value(":now", number(self.clock.now().millis())).value(":by", text(by)))
            .await?
            .is_some())
    }
}

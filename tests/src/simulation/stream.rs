//! The table's stream, and the event source that feeds it to fan-out.

use std::{sync::Arc, time::Duration};

use aws_lambda_events::dynamodb::{Event, EventRecord};
use hookline_domain::value::Moment;
use hookline_platform::clock::Clock;
use rand::RngExt;
use serde_json::Value;

use super::{lambda::Function, world::World};

#[derive(Default)]
pub struct Shard {
    /// Each with the time from which it can be read. Its position is its sequence number.
    records: Vec<(Moment, EventRecord)>,
    checkpoint: usize,
}

impl Shard {
    pub fn push(&mut self, image: &Value, readable_at: Moment) {
        let mut record = EventRecord::default();
        record.event_name = "INSERT".into();
        record.change.new_image = serde_json::from_value(image.clone()).unwrap();
        record.change.sequence_number = Some(self.records.len().to_string());
        self.records.push((readable_at, record));
    }

    pub fn is_empty(&self) -> bool {
        self.checkpoint == self.records.len()
    }

    fn batch(&self, now: Moment) -> Result<Event, Option<Moment>> {
        let (unread, mut batch) = (&self.records[self.checkpoint..], Event::default());
        let readable = unread.iter().take_while(|(at, _)| *at <= now).take(100);
        batch.records = readable.map(|(_, record)| record.clone()).collect();
        if batch.records.is_empty() { Err(unread.first().map(|(at, _)| *at)) } else { Ok(batch) }
    }
}

pub async fn feed_fanout(world: Arc<World>, shard: usize) {
    loop {
        let batch = world.wait_for(|state, now| state.shards[shard].batch(now)).await;
        let (start, length) = (world.state().shards[shard].checkpoint, batch.records.len());
        let handler = async |instance: super::lambda::Instance| {
            hookline_fanout::handle(&instance.service, batch).await
        };
        let failure = world
            .invoke(Function::Fanout, handler)
            .await
            .1
            .map(|mut reply| reply.batch_item_failures.pop());
        let checkpoint = match failure {
            None => start,
            Some(Some(failure)) => failure.item_identifier.unwrap().parse().unwrap(),
            Some(None) => start + length,
        };
        if checkpoint < start + length {
            tokio::time::sleep(Duration::from_secs(1) + world.up_to(60_000)).await;
        }
        let state = &mut *world.state();
        let back = if state.fault_plan.repeats(&mut state.rng) {
            state.rng.random_range(1..=4)
        } else {
            0
        };
        state.ledger.disturbances.extend((back > 0).then(|| world.now()));
        state.shards[shard].checkpoint = checkpoint.saturating_sub(back);
        world.has_changed.notify_waiters();
    }
}

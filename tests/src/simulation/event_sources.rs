//! The event sources, which feed the stream to fan-out and the queue to the sender.

use std::time::Duration;

use hookline_platform::clock::Clock;
use rand::RngExt;
use serde_json::{Value, json};

use super::{
    Function, InjectedFault,
    lambda::{Instance, Lambda},
    queues::Batch,
};

pub async fn feed_fanout(lambda: Lambda, shard: usize) {
    let world = &lambda.world;
    loop {
        let batch = world.wait_for(|state, now| state.shards[shard].batch(now)).await;
        let (start, length) = (world.state().shards[shard].checkpoint, batch.records.len());
        let handler =
            async |instance: Instance| hookline_fanout::handle(&instance.service, batch).await;
        let failure = lambda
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

/// One of the senders that run at once.
pub async fn feed_sender(lambda: Lambda) {
    let world = &lambda.world;
    loop {
        let batch = world.wait_for(|state, now| {
            let (was_empty, received) = (state.queues.is_empty(), state.receive(now));
            if state.queues.is_empty() && !was_empty {
                world.has_changed.notify_waiters();
            }
            received
        });
        world.spawn(answer(lambda.clone(), batch.await)).await.unwrap();
    }
}

async fn answer(lambda: Lambda, batch: Batch) {
    let world = &lambda.world;
    let records: Value = batch
        .iter()
        .map(|((_, id), body)| json!({"messageId": id.to_string(), "body": body}))
        .collect();
    let event = serde_json::from_value(json!({"Records": records})).unwrap();
    let handler =
        async |instance: Instance| hookline_sender::handle(&instance.service, event).await;
    let Some(reply) = lambda.invoke(Function::Sender, handler).await.1 else { return };
    let (now, state) = (world.now(), &mut *world.state());
    for (key @ (_, id), _) in batch {
        if reply.batch_item_failures.iter().all(|failure| failure.item_identifier != id.to_string())
            && let Some(message) = state.queues.messages.remove(&key)
            && state.fault_plan.repeats(&mut state.rng)
        {
            state.enqueue(message.body, now, Some(InjectedFault::Delayed));
        }
    }
}

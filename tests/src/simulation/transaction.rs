//! Transactions as plain reads and the stream see them: decided at once, and shown an item at a
//! time.

use std::{sync::Arc, time::Duration};

use hookline_domain::value::Moment;
use hookline_platform::clock::Clock;
use rand::seq::SliceRandom;
use serde_json::{Value, json};
use tokio::time::sleep;

use super::{
    InjectedFault,
    call::{Reply, Request, refusal},
    ledger::{Key, Write, key_of},
    world::{State, World},
};

/// What a transaction does to one item. `None` is an item that does not exist.
struct Change {
    key: Key,
    before: Option<Value>,
    after: Option<Value>,
    /// How long after the previous change it becomes visible.
    gap: Duration,
}

fn keys_of(request: &Request) -> Vec<Key> {
    let key = |entry: &Value| {
        let write = entry.as_object().unwrap().values().next().unwrap();
        key_of(write.get("Item").unwrap_or(&write["Key"]))
    };
    request.body["TransactItems"].as_array().unwrap().iter().map(key).collect()
}

impl State {
    /// Checks every condition at once and locks the items, or gives the reply that ends the call.
    fn begin_transaction(&mut self, request: &Request, token: &str) -> Result<Vec<Change>, Reply> {
        let mut keys = keys_of(request);
        if self.tables.transactions.ended.contains(token) {
            return Err((200, "{}".into()));
        } else if self.tables.transactions.begun.contains(token) {
            return Err(refusal(400, "TransactionInProgressException"));
        } else if keys.iter().any(|key| self.tables.transactions.has_locked(key)) {
            let code = |key| {
                if self.tables.transactions.has_locked(key) {
                    "TransactionConflict"
                } else {
                    "None"
                }
            };
            let reasons = Value::from_iter(keys.iter().map(|key| json!({"Code": code(key)})));
            let error =
                json!({"__type": "TransactionCanceledException", "CancellationReasons": reasons});
            return Err((400, error.to_string()));
        }
        // The order within a request can come from a hash map, and a run must depend only on its
        // seed.
        keys.sort();
        let reply = self.tables.transact(&request.body["TransactItems"]);
        if reply.0 != 200 {
            return Err(reply);
        }
        self.tables.transactions.begun.insert(token.to_owned());
        self.tables.transactions.locked.extend(keys.iter().cloned());
        // The embedded table has worked out each result. It is undone until its time comes.
        let undo = |key: Key| {
            let (before, after) = (self.ledger.item(&key).cloned(), self.tables.get(&key));
            self.tables.set(&key, before.as_ref());
            Change { key, before, after, gap: Duration::ZERO }
        };
        Ok(keys.into_iter().map(undo).collect())
    }

    /// Puts the changes in the order in which they become visible, with the time between them.
    fn spread(&mut self, changes: &mut [Change], fault: Option<InjectedFault>) {
        changes.shuffle(&mut self.rng);
        if fault == Some(InjectedFault::SlowCommitReversed) {
            changes.reverse();
        }
        let delayed = self.tables.transactions.show_last.and_then(|(prefix, gap)| {
            let is_named = |one: &Change| one.before.is_none() && one.key.0.starts_with(prefix);
            Some((changes.iter().position(is_named)?, gap))
        });
        for change in changes.iter_mut() {
            change.gap = self.fault_plan.commit_gap(fault, &mut self.rng);
        }
        if let Some((position, gap)) = delayed {
            self.tables.transactions.show_last = None;
            changes[position].gap = gap;
            changes[position..].rotate_left(1);
        }
        changes[0].gap = Duration::ZERO;
    }

    fn show(&mut self, change: &Change, write: Write) {
        self.tables.set(&change.key, change.after.as_ref());
        match &change.after {
            Some(item) => self.record_put(item, write),
            None => self.ledger.delete(&change.key),
        }
    }
}

impl World {
    /// Carries out a transaction, and replies once its last item is visible.
    pub async fn transact(self: &Arc<Self>, request: &Request) -> Reply {
        let (token, invocation) =
            (request.body["ClientRequestToken"].as_str().unwrap(), request.invocation);
        let mut changes = match self.state().begin_transaction(request, token) {
            Ok(changes) => changes,
            Err(reply) => return reply,
        };
        self.state().spread(&mut changes, request.injected_fault);
        let began = self.now();
        let committed_at: Moment = changes.iter().fold(began, |at, change| at + change.gap);
        self.state().ledger.transaction(invocation, began..committed_at);
        for change in &changes {
            if !change.gap.is_zero() {
                sleep(change.gap).await;
            }
            self.state().show(change, Write { invocation, at: self.now(), committed_at });
            self.has_changed.notify_waiters();
        }
        let transactions = &mut self.state().tables.transactions;
        transactions.locked.retain(|key| changes.iter().all(|change| change.key != *key));
        transactions.ended.insert(token.to_owned());
        (200, "{}".into())
    }
}

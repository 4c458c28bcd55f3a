//! DynamoDB: the embedded one, and a copy that lags behind it for the indexes.

use std::collections::VecDeque;

use dynoxide::Database;
use hookline::local::{TABLE, operate};
use hookline_domain::value::Moment;
use hookline_platform::table::STREAMED_PREFIX;
use serde_json::{Value, json};

use super::{
    InjectedFault,
    cloud::{Reply, Request, refusal},
    ledger::{Key, Write, key_of},
    world::State,
};

pub struct Tables {
    table: Database,
    indexes: Database,
    /// Items on their way to the indexes, each with the time that it gets there.
    lagging: VecDeque<(Moment, Value)>,
}

impl Default for Tables {
    fn default() -> Self {
        Self {
            table: Database::memory().unwrap(),
            indexes: Database::memory().unwrap(),
            lagging: VecDeque::new(),
        }
    }
}

fn call(database: &Database, operation: &str, body: &Value) -> Reply {
    match operate(database, operation, body.to_string().as_bytes()) {
        Ok(reply) => (200, reply),
        Err(error) => (error.status_code(), error.to_json()),
    }
}

fn key_attributes((partition, sort): &Key) -> Value {
    json!({"pk": {"S": partition}, "sk": {"S": sort}})
}

impl Tables {
    pub fn get(&self, key: &Key) -> Option<Value> {
        let request = json!({"TableName": TABLE, "Key": key_attributes(key)});
        let mut reply: Value =
            serde_json::from_str(&call(&self.table, "GetItem", &request).1).unwrap();
        reply.get_mut("Item").map(Value::take)
    }

    /// Writes an item, or deletes it, on no condition.
    pub fn set(&self, key: &Key, item: Option<&Value>) {
        let (operation, request) = match item {
            Some(item) => ("PutItem", json!({"TableName": TABLE, "Item": item})),
            None => ("DeleteItem", json!({"TableName": TABLE, "Key": key_attributes(key)})),
        };
        let (status, reply) = call(&self.table, operation, &request);
        assert_eq!(status, 200, "{reply}");
    }

    pub fn transact(&self, writes: &Value) -> Reply {
        call(&self.table, "TransactWriteItems", &json!({"TransactItems": writes}))
    }

    fn query_index(&mut self, query: &Value, now: Moment) -> Reply {
        while let Some((_, item)) = self.lagging.pop_front_if(|(at, _)| *at <= now) {
            call(&self.indexes, "PutItem", &json!({"TableName": TABLE, "Item": item}));
        }
        call(&self.indexes, "Query", query)
    }

    fn get_half(&self, request: &Value) -> Reply {
        let (mut done, mut left) = (request.clone(), request["RequestItems"].clone());
        let keys = done["RequestItems"][TABLE]["Keys"].as_array_mut().unwrap();
        left[TABLE]["Keys"] = keys.split_off(keys.len().div_ceil(2)).into();
        let mut reply: Value =
            serde_json::from_str(&call(&self.table, "BatchGetItem", &done).1).unwrap();
        reply["UnprocessedKeys"] = left;
        (200, reply.to_string())
    }
}

impl State {
    pub fn call_table(&mut self, request: &Request, now: Moment) -> Reply {
        let Request { operation, body, .. } = request;
        if body.get("IndexName").is_some() {
            return self.tables.query_index(body, now);
        } else if request.injected_fault == Some(InjectedFault::Partial) {
            return self.tables.get_half(body);
        } else if operation == "CreateTable" {
            call(&self.tables.indexes, operation, body);
        }
        let written = match operation.as_str() {
            "PutItem" => Some(key_of(&body["Item"])),
            "UpdateItem" | "DeleteItem" => Some(key_of(&body["Key"])),
            _ => None,
        };
        if written.as_ref().is_some_and(|key| self.transactions.has_locked(key)) {
            return refusal(400, "TransactionConflictException");
        }
        let reply = call(&self.tables.table, operation, body);
        let Some(key) = written.filter(|_| reply.0 == 200) else { return reply };
        let write = Write { invocation: request.invocation, at: now, committed_at: now };
        match operation.as_str() {
            "PutItem" => self.record_put(&body["Item"], write),
            "UpdateItem" => self.record_put(&self.tables.get(&key).unwrap(), write),
            _ => self.ledger.delete(&key),
        }
        reply
    }

    /// Hands an item that has become visible to the ledger, the stream and the indexes.
    pub fn record_put(&mut self, item: &Value, write: Write) {
        let key = key_of(item);
        let (is_new, partition) = (self.ledger.item(&key).is_none(), key.0);
        let arrives_at = write.at + self.fault_plan.lag(&mut self.rng);
        // The indexes take their items in order.
        let indexed_at =
            self.tables.lagging.back().map_or(arrives_at, |(at, _)| arrives_at.max(*at));
        if !self.ledger.put(item, write, indexed_at) {
            return;
        }
        if partition.starts_with(STREAMED_PREFIX) && is_new {
            let shard = partition.bytes().map(usize::from).sum::<usize>() % self.shards.len();
            self.shards[shard].push(item, arrives_at + self.stream_delay);
        } else if partition.starts_with("dlv#") || partition.starts_with("job#") {
            self.tables.lagging.push_back((indexed_at, item.clone()));
        }
    }
}

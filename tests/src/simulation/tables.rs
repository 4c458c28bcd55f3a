//! What DynamoDB holds: the embedded table, a copy that lags behind it for the indexes, and the
//! transactions in flight.

use std::{
    collections::{HashSet, VecDeque},
    time::Duration,
};

use dynoxide::Database;
use hookline::local::{TABLE, operate};
use hookline_domain::value::Moment;
use serde_json::{Value, json};

use super::{call::Reply, ledger::Key};

#[derive(Default)]
pub struct Transactions {
    /// The items of those in flight.
    pub locked: HashSet<Key>,
    /// The tokens of those that have begun, and of those that have ended.
    pub begun: HashSet<String>,
    pub ended: HashSet<String>,
    /// The next to create an item in a partition with this prefix shows it last, and this late.
    pub show_last: Option<(&'static str, Duration)>,
}

impl Transactions {
    pub fn has_locked(&self, key: &Key) -> bool {
        self.locked.contains(key)
    }
}

pub struct Tables {
    pub transactions: Transactions,
    pub table: Database,
    pub indexes: Database,
    /// Items on their way to the indexes, each with the time that it gets there.
    pub lagging: VecDeque<(Moment, Value)>,
}

impl Default for Tables {
    fn default() -> Self {
        Self {
            transactions: Transactions::default(),
            table: Database::memory().unwrap(),
            indexes: Database::memory().unwrap(),
            lagging: VecDeque::new(),
        }
    }
}

pub fn call(database: &Database, operation: &str, body: &Value) -> Reply {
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

    pub fn query_index(&mut self, query: &Value, now: Moment) -> Reply {
        while let Some((_, item)) = self.lagging.pop_front_if(|(at, _)| *at <= now) {
            call(&self.indexes, "PutItem", &json!({"TableName": TABLE, "Item": item}));
        }
        call(&self.indexes, "Query", query)
    }

    pub fn get_half(&self, request: &Value) -> Reply {
        let (mut done, mut left) = (request.clone(), request["RequestItems"].clone());
        let keys = done["RequestItems"][TABLE]["Keys"].as_array_mut().unwrap();
        left[TABLE]["Keys"] = keys.split_off(keys.len().div_ceil(2)).into();
        let mut reply: Value =
            serde_json::from_str(&call(&self.table, "BatchGetItem", &done).1).unwrap();
        reply["UnprocessedKeys"] = left;
        (200, reply.to_string())
    }
}

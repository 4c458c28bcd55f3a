//! DynamoDB: the embedded one, and a copy that lags behind it for the indexes.

use std::collections::{HashSet, VecDeque};

use dynoxide::Database;
use hookline::local::{TABLE, operate};
use hookline_domain::value::Moment;
use hookline_platform::table::STREAMED_PREFIX;
use serde_json::{Value, json};

use super::{
    Mishap,
    cloud::{Reply, Request},
    world::State,
};
use crate::text;

pub struct Tables {
    table: Database,
    indexes: Database,
    /// Items on their way to the indexes, each with the time that it gets there.
    lagging: VecDeque<(Moment, Value)>,
    /// The tokens of transactions that were made. One that comes again succeeds, and writes nothing.
    tokens: HashSet<String>,
}

impl Default for Tables {
    fn default() -> Self {
        Self {
            table: Database::memory().unwrap(),
            indexes: Database::memory().unwrap(),
            lagging: VecDeque::new(),
            tokens: HashSet::new(),
        }
    }
}

fn call(database: &Database, operation: &str, body: &Value) -> Reply {
    match operate(database, operation, body.to_string().as_bytes()) {
        Ok(reply) => (200, reply),
        Err(error) => (error.status_code(), error.to_json()),
    }
}

impl Tables {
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
        } else if request.mishap == Some(Mishap::Partial) {
            return self.tables.get_half(body);
        } else if operation == "CreateTable" {
            call(&self.tables.indexes, operation, body);
        }
        let reply = call(&self.tables.table, operation, body);
        let token = body["ClientRequestToken"].as_str();
        if reply.0 != 200 || token.is_some_and(|token| !self.tables.tokens.insert(token.to_owned()))
        {
            return reply;
        }
        let in_transaction = body["TransactItems"]
            .as_array()
            .into_iter()
            .flatten()
            .map(|write| &write["Put"]["Item"]);
        for item in in_transaction.chain([&body["Item"]]).filter(|item| item.is_object()) {
            self.has_put(item, request.invocation, now);
        }
        reply
    }

    fn has_put(&mut self, item: &Value, invocation: usize, now: Moment) {
        if !self.ledger.put(item, invocation, now) {
            return;
        }
        let (partition, arrives_at) =
            (text(&item["pk"]["S"]), now + self.weather.lag(&mut self.rng));
        if partition.starts_with(STREAMED_PREFIX) {
            let shard = partition.bytes().map(usize::from).sum::<usize>() % self.shards.len();
            self.shards[shard].push(item, arrives_at);
        } else if partition.starts_with("dlv#") || partition.starts_with("job#") {
            self.tables.lagging.push_back((arrives_at, item.clone()));
        }
    }
}

//! What the SDK's calls would cost, by DynamoDB's billing rules.

use std::collections::HashMap;

use serde_json::Value;

use crate::Call;

const INDEXES: [[&str; 2]; 2] = [["time_pk", "time_sk"], ["status_pk", "status_sk"]];

/// What an item weighs, and its keys in each index.
#[derive(Default, Clone)]
struct Footprint {
    bytes: usize,
    entries: [Option<String>; 2],
}

impl Footprint {
    fn of(item: &Value) -> Self {
        let entry = |[partition, sort]: [&str; 2]| {
            Some(format!("{}{}", item.get(partition)?, item.get(sort)?))
        };
        Self { bytes: attributes_size(item), entries: INDEXES.map(entry) }
    }
}

fn attributes_size(attributes: &Value) -> usize {
    attributes.as_object().into_iter().flatten().map(|(name, value)| name.len() + size(value)).sum()
}

fn size(value: &Value) -> usize {
    match value.as_object().unwrap().iter().next().unwrap() {
        (kind, Value::String(digits)) if kind == "N" => digits.len().div_ceil(2) + 1,
        (_, Value::String(text)) => text.len(),
        (_, Value::Array(list)) => 3 + list.iter().map(|element| 1 + size(element)).sum::<usize>(),
        (_, map @ Value::Object(fields)) => 3 + fields.len() + attributes_size(map),
        _ => 1,
    }
}

#[derive(Default)]
pub struct Meter {
    items: HashMap<String, Footprint>,
    pub write_units: usize,
    pub usage: Usage,
}

/// How much work some calls were.
#[derive(Debug, Default, Clone, Copy)]
pub struct Usage {
    pub calls: usize,
    pub items_queried: u64,
    pub bytes_read: usize,
    pub most_at_once: usize,
}

impl Meter {
    pub fn count(&mut self, call: &Call, succeeded: bool, response: &[u8]) {
        let length = response.len();
        let request = || serde_json::from_str::<Value>(&call.body).unwrap();
        let response = || serde_json::from_slice::<Value>(response).unwrap();
        self.usage.calls += 1;
        self.usage.bytes_read += length;
        match call.operation.as_str() {
            "Query" => self.usage.items_queried += response()["ScannedCount"].as_u64().unwrap_or(0),
            "PutItem" | "DeleteItem" => self.write(&request(), &request()["Item"], 1, succeeded),
            "UpdateItem" => self.write(&request(), &response()["Attributes"], 1, succeeded),
            "TransactWriteItems" => {
                for write in request()["TransactItems"].as_array().unwrap() {
                    let write = write.as_object().unwrap().values().next().unwrap();
                    self.write(write, &write["Item"], 2, succeeded);
                }
            }
            _ => {}
        }
    }

    /// A write is billed by the larger of the old and the new item, and a failed condition too.
    /// An index bills an entry that is added or removed, and both for one that moves.
    fn write(&mut self, write: &Value, after: &Value, factor: usize, succeeded: bool) {
        let keyed = write.get("Key").unwrap_or(&write["Item"]);
        let key = format!("{}{}", keyed["pk"], keyed["sk"]);
        let (before, after) =
            (self.items.get(&key).cloned().unwrap_or_default(), Footprint::of(after));
        self.write_units += factor * before.bytes.max(after.bytes).div_ceil(1024).max(1);
        if succeeded {
            for (old, new) in
                before.entries.iter().zip(&after.entries).filter(|(old, new)| old != new)
            {
                self.write_units += usize::from(old.is_some()) + usize::from(new.is_some());
            }
            self.items.insert(key, after);
        }
    }
}

//! Stored items in DynamoDB's JSON: telling their kinds apart, and copying them to fill a table
//! sooner than its API can.

use std::time::Duration;

use hookline_domain::value::EventId;
use serde_json::{Value, json};

use crate::text;

const SHARDS: u8 = 16;

/// The first part of an item's partition key, such as `trg`.
pub fn kind_of(item: &Value) -> String {
    text(&item["pk"]["S"]).split('#').next().unwrap().to_owned()
}

pub fn replaced(item: &Value, old: &str, new: &str) -> Value {
    serde_json::from_str(&item.to_string().replace(old, new)).unwrap()
}

/// An event's item or a delivery's, for another event that was accepted some seconds before.
pub fn earlier(item: &Value, seconds: u64) -> Value {
    let [item] = earlier_together([item], seconds);
    item
}

/// The same, for several items of one event.
pub fn earlier_together<const N: usize>(items: [&Value; N], seconds: u64) -> [Value; N] {
    let event = EventId::from_body(&text(&items[0]["sk"]["S"])).unwrap();
    let accepted_at = event.accepted_at() - Duration::from_secs(seconds);
    let id = EventId::generate(accepted_at, None, &mut rand::rng());
    items.map(|item| {
        let mut item = replaced(item, &event.body(), &id.body());
        for key in ["/pk/S", "/status_pk/S"] {
            if let Some(key) = item.pointer_mut(key) {
                *key = json!(format!(
                    "{}#{}",
                    text(key).rsplit_once('#').unwrap().0,
                    id.shard(SHARDS)
                ));
            }
        }
        item
    })
}

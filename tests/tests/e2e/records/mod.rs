//! Stored items that this release did not write, cannot read, or sees only in part.

mod later_release;
mod ordered;
mod unreadable;

use hookline_tests::*;
use serde_json::{Value, json};

const PAID: &str = "payment.confirmed";

/// Picks the items of a kind whose key holds an id.
fn item_of(kind: &'static str, id: &str) -> impl Fn(&Value) -> bool + use<> {
    let id = id.strip_prefix("evt_").unwrap_or(id).to_owned();
    move |item| kind_of(item) == kind && format!("{}{}", item["pk"], item["sk"]).contains(&id)
}

/// Gives items a format that no release has, and hands them back as they were.
fn make_unreadable(hookline: &Hookline, is_wanted: impl Fn(&Value) -> bool) -> Vec<Value> {
    hookline.change_items(is_wanted, |item| item["v"] = json!({"N": "99"}))
}

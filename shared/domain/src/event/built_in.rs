//! The built-in event names and their sample payloads, as text.

use std::sync::LazyLock;

use serde_json::value::RawValue;

static ENTRIES: LazyLock<Vec<(String, Box<RawValue>)>> = LazyLock::new(|| {
    serde_json::from_str(include_str!("catalog.json"))
        .expect("catalog.json lists names and their fixtures")
});

pub(super) fn entries() -> impl Iterator<Item = (&'static str, &'static RawValue)> {
    ENTRIES.iter().map(|(name, fixture)| (name.as_str(), &**fixture))
}

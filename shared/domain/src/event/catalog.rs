//! The event names that every org knows, with a sample payload for each.

use std::sync::LazyLock;

use serde_json::value::RawValue;

use super::{EventData, EventName, EventPattern, PROVIDER_IDS, built_in};
use crate::value::nearest;

static CATALOG: LazyLock<Vec<(EventName, EventData)>> = LazyLock::new(|| {
    let entry = |(name, fixture): (&str, &RawValue)| {
        Some((name.parse().ok()?, EventData::from_json(fixture.get().to_owned()).ok()?))
    };
    built_in::entries().map(|one| entry(one).expect("catalog.json holds valid names")).collect()
});

/// Every built-in name.
pub fn names() -> impl Iterator<Item = &'static EventName> {
    CATALOG.iter().map(|(name, _)| name)
}

/// Whether a trigger may subscribe to `name` without registering it.
pub fn is_built_in(name: &EventName) -> bool {
    names().any(|known| known == name) || PROVIDER_IDS.contains(&name.domain())
}

/// The first built-in name that `pattern` matches.
pub fn first_match(pattern: &EventPattern) -> Option<&'static EventName> {
    names().find(|name| pattern.matches(name))
}

/// A realistic payload for `name`, or a plain one where the catalog has none.
pub fn fixture(name: &EventName) -> EventData {
    let found = CATALOG.iter().find(|(known, _)| known == name);
    found.map_or_else(plain_fixture, |(_, data)| data.clone())
}

/// The payload of a sample whose type has none.
pub fn plain_fixture() -> EventData {
    EventData::from_json(r#"{"test":true}"#.into()).expect("the literal is JSON")
}

/// The built-in or `registered` name that `text` most resembles. It is empty if none is near.
pub fn nearest_name<'a>(text: &str, registered: &'a [EventName]) -> &'a str {
    let built_in = CATALOG.iter().map(|(name, _)| name);
    nearest(text, built_in.chain(registered).map(EventName::as_str)).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_under_a_provider_are_known_and_others_are_not() {
        let known = |name: &str| is_built_in(&name.parse().unwrap());
        assert!(known("payment.reconciled") && known("stripe.charge.dispute.created"));
        assert!(!known("payment.confirmd") && !known("acme.order.placed"));
    }

    #[test]
    fn a_typo_suggests_the_name_that_was_meant() {
        assert_eq!(nearest_name("payment.confirmd", &[]), "payment.confirmed");
        assert_eq!(nearest_name("shipment_delivered", &[]), "shipment.delivered");
    }
}

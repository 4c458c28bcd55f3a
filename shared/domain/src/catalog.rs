//! The event names that every org knows, with a fixture for each, and those that an org adds.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use crate::{
    event::EventData,
    event_name::{EventName, EventPattern},
    ids::OrgId,
    provider,
    text::{Label, nearest},
    time::Moment,
};

static CATALOG: LazyLock<Vec<(EventName, EventData)>> = LazyLock::new(|| {
    serde_json::from_str(include_str!("catalog.json"))
        .expect("catalog.json lists names and their fixtures")
});

/// Every built-in name.
pub fn names() -> impl Iterator<Item = &'static EventName> {
    CATALOG.iter().map(|(name, _)| name)
}

/// Whether a trigger may subscribe to `name` without registering it.
pub fn is_built_in(name: &EventName) -> bool {
    names().any(|known| known == name)
        || provider::ALL.iter().any(|provider| provider.id == name.domain())
}

/// The first built-in name that `pattern` matches.
pub fn first_match(pattern: &EventPattern) -> Option<&'static EventName> {
    names().find(|name| pattern.matches(name))
}

/// A realistic payload for `name`, or a plain one where the catalog has none.
pub fn fixture(name: &EventName) -> EventData {
    CATALOG.iter().find(|(known, _)| known == name).map_or_else(
        || EventData::from_json(r#"{"test":true}"#.into()).expect("the literal is JSON"),
        |(_, data)| data.clone(),
    )
}

/// The built-in or `registered` name that `text` most resembles.
pub fn nearest_name<'a>(text: &str, registered: &'a [EventName]) -> &'a str {
    let built_in = CATALOG.iter().map(|(name, _)| name);
    nearest(text, built_in.chain(registered).map(EventName::as_str)).unwrap_or_default()
}

/// An event name that an org has registered.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct EventType {
    /// Its org.
    pub org: OrgId,
    /// The name.
    pub name: EventName,
    /// What it means.
    pub description: Option<Label>,
    /// The JSON text that test-fire sends for it.
    pub example: Option<String>,
    /// When it was registered.
    pub created_at: Moment,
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

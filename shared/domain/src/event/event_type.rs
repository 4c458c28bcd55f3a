//! The event names that an org adds to the catalog.

use serde::{Deserialize, Serialize};

use super::EventName;
use crate::value::{Label, Moment, OrgId};

/// An event name that an org has registered.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct EventType {
    pub org: OrgId,
    pub name: EventName,
    pub description: Option<Label>,
    /// The JSON text that test-fire sends for it.
    pub example: Option<String>,
    /// The JSON Schema of its payload, as text. It is shown, and not enforced.
    pub schema: Option<String>,
    /// The heading that it is listed under.
    pub group: Option<Label>,
    /// Whether receivers should stop relying on it.
    #[serde(default)]
    pub is_deprecated: bool,
    /// Its name as it was registered, unless that is all in lower case.
    pub spelling: Option<String>,
    pub created_at: Moment,
}

impl EventType {
    /// One that has only a name.
    pub fn new(org: OrgId, name: EventName, created_at: Moment) -> Self {
        let (description, example, schema, group, is_deprecated, spelling) = Default::default();
        Self { org, name, description, example, schema, group, is_deprecated, spelling, created_at }
    }
}

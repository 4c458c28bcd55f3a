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
    pub created_at: Moment,
}

//! What an org chooses for one of its environments.

use serde::{Deserialize, Serialize};

use crate::{
    account::{Color, Logo, WebOrigin},
    value::{Invalid, Label, invalid, schemas, word_enum},
    wire::Profile,
};

const MAX_ORIGINS: usize = 20;

word_enum! {
    /// How an event's type is sent. Matching ignores case either way.
    EventCase {
        Lower = "lower",
        /// As it was published.
        Keep = "keep",
    }
}

/// Up to 20 origins, each once.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Vec<WebOrigin>")]
pub struct Origins(Vec<WebOrigin>);

impl Origins {
    /// Some that were accepted before. No rule for input applies.
    pub fn from_stored(origins: Vec<WebOrigin>) -> Self {
        Self(origins)
    }

    pub fn as_slice(&self) -> &[WebOrigin] {
        &self.0
    }
}

impl TryFrom<Vec<WebOrigin>> for Origins {
    type Error = Invalid;

    fn try_from(mut origins: Vec<WebOrigin>) -> Result<Self, Invalid> {
        let mut seen = std::collections::HashSet::new();
        origins.retain(|origin| seen.insert(origin.clone()));
        match origins.len() {
            0..=MAX_ORIGINS => Ok(Self(origins)),
            count => Err(invalid!("has {count} origins; the limit is {MAX_ORIGINS}")),
        }
    }
}

/// How the portal looks, and where it may be shown.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, schemars::JsonSchema)]
pub struct PortalSettings {
    /// The name that it shows, if not the org's.
    pub name: Option<Label>,
    pub logo: Option<Logo>,
    pub color: Option<Color>,
    /// The origins whose pages may embed it.
    pub frame_origins: Origins,
}

/// The settings of an org's environment.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, schemars::JsonSchema)]
#[schemars(rename = "Settings")]
pub struct OrgSettings {
    /// The profile of a trigger that is made without one.
    pub default_profile: Profile,
    /// Whether forms, suggestions and samples draw on the built-in catalog.
    pub builtin_events: bool,
    pub event_case: EventCase,
    pub portal: PortalSettings,
    /// The origins whose pages may call the API with a portal token.
    pub cors_origins: Origins,
}

impl Default for OrgSettings {
    fn default() -> Self {
        Self {
            default_profile: Profile::Codespar,
            builtin_events: true,
            event_case: EventCase::Lower,
            portal: PortalSettings::default(),
            cors_origins: Origins::default(),
        }
    }
}

schemas! {
    Origins => {"type": "array", "maxItems": 20, "items": WebOrigin::json_schema(&mut Default::default())}
}

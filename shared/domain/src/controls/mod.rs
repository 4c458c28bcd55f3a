//! A trigger's delivery controls. Each is optional, and a trigger stores nothing for one that it does not use.

mod auth;
mod filter;
mod headers;
mod node;
mod rate_limit;
mod sandbox;
mod transform;

use std::fmt;

use serde::{Deserialize, Serialize};

pub use self::{
    auth::{Auth, AuthKind, Destination, OAuth2},
    filter::{Filter, Subject},
    headers::CustomHeaders,
    rate_limit::RateLimit,
    transform::Transform,
};
use crate::{is_default, secret::Sealed, time::Moment};

/// What is shown instead of a private value. Given back in an edit, it keeps the value that it stands for.
pub const MASK: &str = "********";

/// A password, or a header's value.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(transparent)]
#[schemars(inline, description = "It is shown as `********`, and that in a PATCH keeps it.")]
pub struct Private(pub String);

impl fmt::Debug for Private {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(MASK)
    }
}

/// A control with private values in it.
pub trait HasPrivate: Clone {
    /// Each private value, with what it is for. A mask only keeps a value that is for the same.
    fn private_values(&mut self) -> Vec<(String, &mut Private)>;

    /// It with a mask for each of them.
    fn masked(mut self) -> Self {
        self.private_values().into_iter().for_each(|(_, value)| value.0 = MASK.into());
        self
    }

    /// It with `present`'s value for each mask, or `None` if there is a mask with no such value.
    fn unmasked(mut self, mut present: Option<Self>) -> Option<Self> {
        let known = present.as_mut().map(Self::private_values).unwrap_or_default();
        for (purpose, value) in
            self.private_values().into_iter().filter(|(_, value)| value.0 == MASK)
        {
            *value = known.iter().find(|(own, _)| *own == purpose)?.1.clone();
        }
        Some(self)
    }
}

/// Such a control as it is stored.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Hidden<T> {
    /// What may be shown.
    pub masked: T,
    /// The whole of it, as JSON.
    pub sealed: Sealed,
}

/// The controls of one trigger.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Controls {
    /// Sent with every attempt.
    #[serde(skip_serializing_if = "is_default")]
    pub headers: Option<Hidden<CustomHeaders>>,
    /// How it proves itself to its receiver.
    #[serde(skip_serializing_if = "is_default")]
    pub auth: Option<Hidden<Auth>>,
    /// Which of the events that it subscribes to it wants.
    #[serde(skip_serializing_if = "is_default")]
    pub filter: Option<Filter>,
    /// What makes its body.
    #[serde(skip_serializing_if = "is_default")]
    pub transform: Option<Transform>,
    /// The most attempts in a second.
    #[serde(skip_serializing_if = "is_default")]
    pub rate_limit: Option<RateLimit>,
    /// When that was set.
    #[serde(skip_serializing_if = "is_default")]
    pub limited_since: Option<Moment>,
    /// Whether events with one ordering key arrive in the order accepted.
    #[serde(skip_serializing_if = "is_default")]
    pub ordered: bool,
}

impl Controls {
    /// The names of the headers that these add to a request. Authentication outranks a header of its name.
    pub fn header_names(&self) -> Vec<String> {
        let custom =
            self.headers.iter().flat_map(|headers| headers.masked.iter()).map(|(name, _)| name);
        let custom = custom
            .filter(|name| self.auth.is_none() || !name.eq_ignore_ascii_case("authorization"));
        custom.chain(self.auth.as_ref().map(|_| "Authorization")).map(str::to_owned).collect()
    }
}

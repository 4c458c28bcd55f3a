//! One POST to a receiver, and what came of it.

use serde::{Deserialize, Serialize};

use crate::{
    value::Moment,
    wire::{BodyFormat, CIRCUIT_OPEN, Excerpt, Profile, Signatures},
};

/// The record of an attempt. With its event and its revision's URL it gives the exact request.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Attempt {
    /// Its place among all of the delivery's attempts, from 1.
    pub number: u32,
    pub at: Moment,
    pub duration_ms: u64,
    /// The profile that it spoke.
    pub profile: Profile,
    /// The id of the template that made its body.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub transform: Option<String>,
    /// The names of the headers that its trigger added.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub custom_headers: Vec<String>,
    /// The revision of the trigger's URL that it went to.
    pub revision: u32,
    /// The signatures that it carried.
    pub signatures: Signatures,
    /// The response's status, if one came.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub http_status: Option<u16>,
    /// Why it failed, if it did.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// The response's body. A delivery's own copy of an attempt leaves out a long one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub body: Option<Excerpt>,
}

impl Attempt {
    /// The longest response that fits in a delivery without making it cost a second write unit.
    const INLINE_BYTES: usize = 200;

    /// Whether the receiver took the delivery.
    pub fn succeeded(&self) -> bool {
        self.error.is_none()
    }

    /// Whether the breaker kept it from connecting.
    pub fn was_skipped(&self) -> bool {
        self.error.as_deref() == Some(CIRCUIT_OPEN)
    }

    /// What made its body.
    pub fn body_format(&self) -> BodyFormat {
        BodyFormat { profile: self.profile, transform: self.transform.clone() }
    }

    /// Whether a delivery's own copy of this attempt is the only one needed.
    pub fn fits_in_delivery(&self) -> bool {
        self.succeeded()
            && self.body.as_ref().is_some_and(|body| body.text.len() <= Self::INLINE_BYTES)
    }

    /// The copy that its delivery keeps.
    pub fn summary(&self) -> Self {
        Self { body: self.body.clone().filter(|_| self.fits_in_delivery()), ..self.clone() }
    }
}

//! The parts that each profile is described with.

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::Serialize;

use crate::{
    event::{Event, EventData, EventName},
    value::{DeliveryId, Moment, SigningSecret},
    wire::RetryPolicy,
};

/// What an attempt's headers say about it.
#[derive(Debug, Clone, Copy)]
pub struct AttemptInfo<'a> {
    pub delivery: &'a DeliveryId,
    pub event: &'a EventName,
    /// When the attempt began.
    pub at: Moment,
}

/// What one profile does differently from the others.
pub(super) struct Dialect {
    pub retry_policy: RetryPolicy<'static>,
    pub envelope: fn(&Event, &EventData) -> String,
    pub schema: fn(&mut SchemaGenerator) -> Schema,
    /// The profile's own signature, unless Standard Webhooks' is its only one.
    pub signature: Option<OwnSignature>,
    pub headers: fn(&AttemptInfo) -> Vec<(&'static str, String)>,
}

pub(super) struct OwnSignature {
    pub header: &'static str,
    pub sign: fn(&SigningSecret, Moment, &[u8]) -> String,
}

/// The `data` of the envelopes that put the payload one level down.
#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
pub(super) struct Wrapped<'a> {
    pub object: &'a EventData,
}

pub(super) fn json(envelope: &impl Serialize) -> String {
    serde_json::to_string(envelope).expect("an envelope holds only text and JSON")
}

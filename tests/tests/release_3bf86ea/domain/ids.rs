//! `hookline_domain`: `ids`.

use std::{
    fmt::{Debug, Display},
    hash::Hash,
    str::FromStr,
};

use hookline_domain::{
    ids::{
        ConnectionId, DeliveryId, EventId, JobId, KeyId, OrgId, ProjectId, RequestId, TriggerId,
    },
    text::Invalid,
    time::Moment,
};
use rand::Rng;
use schemars::JsonSchema;
use serde::{Serialize, de::DeserializeOwned};

use crate::implements;

implements! {
    OrgId => Clone, Debug, DeserializeOwned, Display, FromStr<Err = Invalid>, Hash, JsonSchema, Ord,
    Send, Serialize, Sync
}
const _: fn(&OrgId) -> &str = OrgId::as_str;

fn org_id_generate(rng: &mut impl Rng) -> OrgId {
    OrgId::generate(rng)
}

const _: fn(&OrgId) -> &str = OrgId::body;

implements! {
    ProjectId => Clone, Debug, DeserializeOwned, Display, FromStr<Err = Invalid>, Hash, JsonSchema,
    Ord, Send, Serialize, Sync
}
const _: fn(&ProjectId) -> &str = ProjectId::as_str;

fn project_id_generate(rng: &mut impl Rng) -> ProjectId {
    ProjectId::generate(rng)
}

const _: fn(&ProjectId) -> &str = ProjectId::body;

implements! {
    KeyId => Clone, Debug, DeserializeOwned, Display, FromStr<Err = Invalid>, Hash, JsonSchema, Ord,
    Send, Serialize, Sync
}
const _: fn(&KeyId) -> &str = KeyId::as_str;

fn key_id_generate(rng: &mut impl Rng) -> KeyId {
    KeyId::generate(rng)
}

const _: fn(&KeyId) -> &str = KeyId::body;

implements! {
    ConnectionId => Clone, Debug, DeserializeOwned, Display, FromStr<Err = Invalid>, Hash,
    JsonSchema, Ord, Send, Serialize, Sync
}
const _: fn(&ConnectionId) -> &str = ConnectionId::as_str;

fn connection_id_generate(rng: &mut impl Rng) -> ConnectionId {
    ConnectionId::generate(rng)
}

const _: fn(&ConnectionId) -> &str = ConnectionId::body;

implements! {
    JobId => Clone, Debug, DeserializeOwned, Display, FromStr<Err = Invalid>, Hash, JsonSchema, Ord,
    Send, Serialize, Sync
}
const _: fn(&JobId) -> &str = JobId::as_str;

fn job_id_generate(rng: &mut impl Rng) -> JobId {
    JobId::generate(rng)
}

const _: fn(&JobId) -> &str = JobId::body;

implements! {
    RequestId => Clone, Debug, DeserializeOwned, Display, FromStr<Err = Invalid>, Hash, JsonSchema,
    Ord, Send, Serialize, Sync
}
const _: fn(&RequestId) -> &str = RequestId::as_str;

fn request_id_generate(rng: &mut impl Rng) -> RequestId {
    RequestId::generate(rng)
}

const _: fn(&RequestId) -> &str = RequestId::body;

implements! {
    TriggerId => Clone, Debug, DeserializeOwned, Display, FromStr<Err = Invalid>, Hash, JsonSchema,
    Ord, Send, Serialize, Sync
}
const _: fn(&TriggerId) -> &str = TriggerId::as_str;

fn trigger_id_generate(rng: &mut impl Rng) -> TriggerId {
    TriggerId::generate(rng)
}

const _: fn(&TriggerId) -> &str = TriggerId::body;

implements! {
    EventId => Copy, Debug, DeserializeOwned, Display, FromStr<Err = Invalid>, Hash, JsonSchema,
    Ord, Send, Serialize, Sync
}

fn event_id_generate(now: Moment, previous: Option<EventId>, rng: &mut impl Rng) -> EventId {
    EventId::generate(now, previous, rng)
}

const _: fn(Moment) -> EventId = EventId::first_at;
const _: fn(Moment) -> EventId = EventId::last_at;
const _: fn(EventId) -> Moment = EventId::accepted_at;
const _: fn(EventId, u8) -> u8 = EventId::shard;
const _: fn(EventId) -> String = EventId::body;
const _: fn(&str) -> Option<EventId> = EventId::from_body;

implements! {
    DeliveryId => Clone, Debug, DeserializeOwned, Display, FromStr<Err = Invalid>, Hash, JsonSchema,
    Ord, Send, Serialize, Sync
}

fn delivery_id_fields(value: DeliveryId) {
    let _: EventId = value.event;
    let _: TriggerId = value.trigger;
    let _: bool = value.test;
}

const _: fn(&DeliveryId) -> String = DeliveryId::body;

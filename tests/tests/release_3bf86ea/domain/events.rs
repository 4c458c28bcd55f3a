//! `hookline_domain`: `catalog`, `event`, `event_name`, `news`, `server_id`.

use std::{
    fmt::{Debug, Display},
    hash::Hash,
    str::FromStr,
};

use hookline_domain::{
    catalog::EventType,
    delivery::Delivery,
    event::{Event, EventData, Oversize},
    event_name::{EventName, EventPattern},
    ids::{DeliveryId, EventId, OrgId, RequestId, TriggerId},
    news::News,
    server_id::ServerId,
    tenant::Tenant,
    text::{Invalid, Label},
    time::Moment,
    trigger::Trigger,
};
use schemars::JsonSchema;
use serde::{Serialize, de::DeserializeOwned};

use crate::implements;

fn catalog_names() -> impl Iterator<Item = &'static EventName> {
    hookline_domain::catalog::names()
}

const _: fn(&EventName) -> bool = hookline_domain::catalog::is_built_in;

const _: fn(&EventPattern) -> Option<&'static EventName> = hookline_domain::catalog::first_match;

const _: fn(&EventName) -> EventData = hookline_domain::catalog::fixture;

fn catalog_nearest_name<'a>(text: &str, registered: &'a [EventName]) -> &'a str {
    hookline_domain::catalog::nearest_name(text, registered)
}

implements!(EventType => Clone, Debug, DeserializeOwned, Send, Serialize, Sync);

fn event_type_fields(value: EventType) {
    let _: OrgId = value.org;
    let _: EventName = value.name;
    let _: Option<Label> = value.description;
    let _: Option<String> = value.example;
    let _: Moment = value.created_at;
}

implements!(Event => Clone, Debug, DeserializeOwned, Send, Serialize, Sync);

fn event_fields(value: Event) {
    let _: Tenant = value.tenant;
    let _: EventId = value.id;
    let _: EventName = value.name;
    let _: Option<ServerId> = value.source;
    let _: Option<Label> = value.ordering_key;
    let _: RequestId = value.request_id;
    let _: Option<TriggerId> = value.only_for;
    let _: Moment = value.expires_at;
}

const _: fn(&Event) -> Option<String> = Event::line;
const _: fn(&Event, &TriggerId) -> DeliveryId = Event::delivery_to;

implements!(EventData => Clone, Debug, DeserializeOwned, JsonSchema, Send, Serialize, Sync);
const _: fn(String) -> serde_json::Result<EventData> = EventData::from_json;
const _: fn(&EventData) -> &str = EventData::as_str;
const _: fn(&EventData) -> Result<(), Oversize> = EventData::check_limits;

implements!(Oversize => Debug, Display, Eq, Send, Sync, std::error::Error);

fn oversize_variant_fields(value: Oversize) {
    match value {
        Oversize::Bytes(first, ..) => {
            let _: usize = first;
        }
        Oversize::Depth(first, ..) => {
            let _: usize = first;
        }
        _ => {}
    }
}

const _: fn(&Event, &EventData) -> String = hookline_domain::event::fingerprint;

implements! {
    EventName => Clone, Debug, DeserializeOwned, Display, FromStr<Err = Invalid>, Hash, JsonSchema,
    Ord, Send, Serialize, Sync
}
const _: fn(&EventName) -> &str = EventName::as_str;
const _: fn(&str, &str) -> EventName = EventName::under;
const _: fn(&EventName) -> bool = EventName::is_reserved;
const _: fn(&EventName) -> &str = EventName::domain;
const _: fn(&EventName) -> Vec<EventPattern> = EventName::patterns;

implements! {
    EventPattern => Clone, Debug, DeserializeOwned, Display, FromStr<Err = Invalid>, Hash,
    JsonSchema, Ord, Send, Serialize, Sync
}
const _: fn(&EventPattern) -> &str = EventPattern::as_str;
const _: fn(&EventPattern) -> Option<EventName> = EventPattern::exact;
const _: fn(&EventPattern, &EventName) -> bool = EventPattern::matches;
const _: fn(&EventPattern) -> Result<EventName, Invalid> = EventPattern::made_up_name;

implements!(News => Debug, Send, Sync);

fn news_fields(value: News) {
    let _: EventName = value.name;
    let _: EventData = value.data;
}

const _: fn(&Delivery) -> Option<News> = News::of_dead_letter;
const _: fn(&Trigger, &Trigger) -> Option<News> = News::of_change;

implements! {
    ServerId => Clone, Debug, DeserializeOwned, Display, FromStr<Err = Invalid>, Hash, JsonSchema,
    Ord, Send, Serialize, Sync
}
const _: fn(&ServerId) -> &str = ServerId::as_str;
const _: fn(&ServerId) -> String = ServerId::canonical;

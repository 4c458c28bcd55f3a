//! `hookline_domain`: `controls`.

use std::{
    collections::BTreeMap,
    fmt::{Debug, Display},
    hash::Hash,
    str::FromStr,
    time::Duration,
};

use hookline_domain::{
    controls::{
        Auth, AuthKind, Controls, CustomHeaders, Destination, Filter, HasPrivate, Hidden, OAuth2,
        Private, RateLimit, Subject, Transform,
    },
    event::{Event, EventData},
    ids::EventId,
    profile::Header,
    secret::Sealed,
    text::Invalid,
    time::Moment,
    webhook_url::WebhookUrl,
};
use schemars::JsonSchema;
use serde::{Serialize, de::DeserializeOwned};

use crate::implements;

implements! {
    Auth => Clone, Debug, DeserializeOwned, Eq, HasPrivate, JsonSchema, Send, Serialize, Sync
}

fn auth_variant_fields(value: Auth) {
    match value {
        Auth::Basic(first, second, ..) => {
            let _: String = first;
            let _: Private = second;
            let _ = Auth::Basic(first, second);
        }
        Auth::OAuth2(first, ..) => {
            let _: OAuth2 = first;
            let _ = Auth::OAuth2(first);
        }
        _ => {}
    }
}

const _: fn(Auth) -> Result<Auth, Invalid> = Auth::checked;
const _: fn(&str, &str) -> String = Auth::basic;

implements! {
    AuthKind => Copy, Debug, DeserializeOwned, Display, FromStr<Err = Invalid>, Hash, JsonSchema,
    Ord, Send, Serialize, Sync
}

fn auth_kind_variants() {
    let _ = [AuthKind::Basic, AuthKind::OAuth2];
}

const _: &[AuthKind] = AuthKind::ALL;
const _: fn(AuthKind) -> &'static str = AuthKind::as_str;

implements! {
    Destination => Clone, Debug, DeserializeOwned, Display, Eq, FromStr<Err = Invalid>, JsonSchema,
    Send, Serialize, Sync
}

fn destination_fields(value: Destination) {
    let _: WebhookUrl = value.url;
    let _: Option<Auth> = value.auth;
}

fn destination_filled_in(value: Destination) -> Destination {
    Destination { url: value.url, auth: value.auth }
}

implements!(OAuth2 => Clone, Debug, Eq, Send, Sync);

fn oauth2_fields(value: OAuth2) {
    let _: WebhookUrl = value.token_url;
    let _: String = value.client_id;
    let _: Private = value.client_secret;
    let _: Option<String> = value.scope;
}

fn oauth2_filled_in(value: OAuth2) -> OAuth2 {
    OAuth2 {
        token_url: value.token_url,
        client_id: value.client_id,
        client_secret: value.client_secret,
        scope: value.scope,
    }
}

const _: fn(&OAuth2, bool) -> (Vec<Header>, String) = OAuth2::request;
const _: fn(&str) -> Option<(String, Duration)> = OAuth2::token;

implements! {
    Filter => Clone, Debug, DeserializeOwned, Eq, FromStr<Err = Invalid>, Send, Serialize, Sync
}
const _: fn(&Filter) -> &str = Filter::as_str;
const _: fn(&Filter, &Subject) -> bool = Filter::passes;

implements!(Subject => Send, Sync);
const _: fn(&Event, &EventData) -> Subject = Subject::of;

implements! {
    CustomHeaders => Clone, Debug, DeserializeOwned, Eq, HasPrivate, JsonSchema, Send, Serialize,
    Sync, TryFrom<BTreeMap<String, Private>, Error = Invalid>
}

fn custom_headers_iter(this: &CustomHeaders) -> impl Iterator<Item = (&str, &str)> {
    CustomHeaders::iter(this)
}

implements! {
    RateLimit => Copy, Debug, DeserializeOwned, Display, Eq, FromStr<Err = Invalid>, JsonSchema,
    Send, Serialize, Sync, TryFrom<f64, Error = Invalid>
}
const _: fn(RateLimit, EventId) -> (u8, Duration) = RateLimit::lane;

implements! {
    Transform => Clone, Debug, DeserializeOwned, Eq, FromStr<Err = Invalid>, Send, Serialize, Sync
}
const _: fn(&Transform) -> &str = Transform::as_str;
const _: fn(&Transform) -> String = Transform::id;
const _: fn(&Transform, &str) -> Result<String, String> = Transform::apply;

const _: &str = hookline_domain::controls::MASK;

implements!(Private => Clone, Debug, DeserializeOwned, Eq, JsonSchema, Send, Serialize, Sync);

fn private_fields(value: Private) {
    let _: String = value.0;
}

fn private_filled_in(value: Private) -> Private {
    Private(value.0)
}

implements!(Hidden<Auth> => Clone, Debug, DeserializeOwned, Eq, Send, Serialize, Sync);

fn hidden_fields<T>(value: Hidden<T>) {
    let _: T = value.masked;
    let _: Sealed = value.sealed;
}

implements!(Controls => Clone, Debug, Default, DeserializeOwned, Eq, Send, Serialize, Sync);

fn controls_fields(value: Controls) {
    let _: Option<Hidden<CustomHeaders>> = value.headers;
    let _: Option<Hidden<Auth>> = value.auth;
    let _: Option<Filter> = value.filter;
    let _: Option<Transform> = value.transform;
    let _: Option<RateLimit> = value.rate_limit;
    let _: Option<Moment> = value.limited_since;
    let _: bool = value.ordered;
}

const _: fn(&Controls) -> Vec<String> = Controls::header_names;

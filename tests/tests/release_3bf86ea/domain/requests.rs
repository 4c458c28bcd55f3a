//! `hookline_domain`: `egress`, `profile`, `secret`, `signing`, `webhook_url`.

use std::{
    borrow::Cow,
    fmt::{Debug, Display},
    hash::Hash,
    net::IpAddr,
    str::FromStr,
};

use hookline_domain::{
    egress::{Blocked, EgressPolicy, Networks},
    event::{Event, EventData},
    event_name::EventName,
    ids::DeliveryId,
    ladder::Ladder,
    profile::{Form, Header, Profile, Secrets, Signatures, Stamp},
    secret::{Sealed, SigningSecret},
    text::Invalid,
    time::Moment,
    webhook_url::WebhookUrl,
};
use rand::Rng;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Serialize, de::DeserializeOwned};
use url::Host;

use crate::implements;

implements!(Networks => Clone, Debug, Default, Eq, FromStr<Err = Invalid>, Send, Sync);

implements!(Blocked => Copy, Debug, Display, Eq, Send, Sync, std::error::Error);

fn blocked_fields(value: Blocked) {
    let _: IpAddr = value.0;
}

implements!(EgressPolicy => Clone, Debug, Default, Send, Sync);
const _: fn(Networks) -> EgressPolicy = EgressPolicy::strict;
const _: fn(Networks) -> EgressPolicy = EgressPolicy::local;
const _: fn(&EgressPolicy, &WebhookUrl) -> Result<(), Invalid> = EgressPolicy::check_url;
const _: fn(&EgressPolicy, IpAddr) -> Result<(), Blocked> = EgressPolicy::check_address;

implements! {
    Profile => Copy, Debug, DeserializeOwned, Display, FromStr<Err = Invalid>, Hash, JsonSchema,
    Ord, Send, Serialize, Sync
}

fn profile_variants() {
    let _ = [Profile::Codespar, Profile::Coditect, Profile::Spalce, Profile::Standard];
}

const _: &[Profile] = Profile::ALL;
const _: fn(Profile) -> &'static str = Profile::as_str;
const _: fn(Profile) -> Ladder<'static> = Profile::ladder;
const _: fn(Profile, &Event, &EventData) -> String = Profile::body;
const _: fn(Profile, &mut SchemaGenerator) -> Schema = Profile::schema;
const _: fn(Profile, &SigningSecret) -> bool = Profile::can_sign_with;
const _: fn(Profile, &Secrets, &Stamp<'_>, &[u8]) -> Signatures = Profile::sign;
const _: fn(Profile, &Stamp<'_>, &Signatures, Vec<Header>) -> Vec<Header> = Profile::headers;

const _: &str = hookline_domain::profile::USER_AGENT;

fn header_alias(value: Header) -> (Cow<'static, str>, String) {
    value
}

implements!(Form => Clone, Debug, Eq, From<Profile>, Send, Sync);

fn form_fields(value: Form) {
    let _: Profile = value.profile;
    let _: Option<String> = value.transform;
}

fn form_filled_in(value: Form) -> Form {
    Form { profile: value.profile, transform: value.transform }
}

implements!(Stamp<'static> => Copy, Debug, Send, Sync);

fn stamp_fields<'a>(value: Stamp<'a>) {
    let _: &'a DeliveryId = value.delivery;
    let _: &'a EventName = value.event;
    let _: Moment = value.at;
}

fn stamp_filled_in<'a>(value: Stamp<'a>) -> Stamp<'a> {
    Stamp { delivery: value.delivery, event: value.event, at: value.at }
}

implements!(Secrets => Clone, Debug, Send, Sync);

fn secrets_fields(value: Secrets) {
    let _: SigningSecret = value.current;
    let _: Option<SigningSecret> = value.previous;
}

fn secrets_filled_in(value: Secrets) -> Secrets {
    Secrets { current: value.current, previous: value.previous }
}

implements!(Signatures => Clone, Debug, Default, DeserializeOwned, Eq, Send, Serialize, Sync);

fn signatures_fields(value: Signatures) {
    let _: Option<String> = value.own;
    let _: Option<String> = value.standard;
}

implements! {
    SigningSecret => Clone, Debug, DeserializeOwned, FromStr<Err = Invalid>, JsonSchema, Send, Sync,
    TryFrom<String, Error = Invalid>
}

fn signing_secret_generate(rng: &mut impl Rng) -> SigningSecret {
    SigningSecret::generate(rng)
}

const _: fn(&SigningSecret) -> &str = SigningSecret::expose;
const _: fn(&SigningSecret) -> Option<Vec<u8>> = SigningSecret::standard_key;

implements!(Sealed => Clone, Debug, DeserializeOwned, Eq, Send, Serialize, Sync);

fn sealed_fields(value: Sealed) {
    let _: u32 = value.key_version;
    let _: String = value.ciphertext;
}

const _: fn(&SigningSecret, &[u8]) -> String = hookline_domain::signing::of_body;

const _: fn(&str, &SigningSecret, &[u8]) -> bool = hookline_domain::signing::is_of_body;

const _: fn(&SigningSecret, Moment, &[u8]) -> String = hookline_domain::signing::timestamped;

const _: fn(&SigningSecret, &str, Moment, &[u8]) -> Option<String> =
    hookline_domain::signing::standard;

implements! {
    WebhookUrl => Clone, Debug, DeserializeOwned, Display, Eq, FromStr<Err = Invalid>, JsonSchema,
    Send, Serialize, Sync
}
const _: fn(&WebhookUrl) -> &str = WebhookUrl::normalised;
const _: fn(&WebhookUrl) -> bool = WebhookUrl::is_https;
const _: fn(&WebhookUrl) -> Host<&str> = WebhookUrl::host;
const _: fn(&WebhookUrl) -> u16 = WebhookUrl::port;
const _: fn(&WebhookUrl) -> &str = WebhookUrl::authority;
const _: fn(&WebhookUrl) -> &str = WebhookUrl::target;

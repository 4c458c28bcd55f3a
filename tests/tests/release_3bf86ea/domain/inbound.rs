//! `hookline_domain`: `connection`, `inbound`, `provider`.

use std::{
    fmt::{Debug, Display},
    hash::Hash,
    str::FromStr,
    time::Duration,
};

use hookline_domain::{
    connection::{Connection, Credential, Credentials, LoggedRequest, Outcome},
    event::EventData,
    event_name::EventName,
    ids::{ConnectionId, EventId, RequestId},
    inbound::{
        Authentic, Check, Document, Lookup, Notice, Reading, Rejection, Request, Scheme,
        Unparseable, Verification,
    },
    profile::Header,
    provider::Provider,
    secret::Sealed,
    tenant::{Environment, Tenant},
    text::{Invalid, Label},
    time::Moment,
    webhook_url::WebhookUrl,
};
use schemars::JsonSchema;
use secrecy::SecretString;
use serde::{Deserializer, Serialize, de::DeserializeOwned};

use crate::implements;

implements! {
    Credential => Copy, Debug, DeserializeOwned, Display, FromStr<Err = Invalid>, Hash, JsonSchema,
    Ord, Send, Serialize, Sync
}

fn credential_variants() {
    let _ = [
        Credential::Secret,
        Credential::PreviousSecret,
        Credential::PublicKey,
        Credential::PrivateKey,
        Credential::Username,
        Credential::Password,
        Credential::ApiToken,
    ];
}

const _: &[Credential] = Credential::ALL;
const _: fn(Credential) -> &'static str = Credential::as_str;

implements!(Credentials => Clone, Debug, Default, Send, Sync);
const _: usize = Credentials::MAX_LENGTH;
const _: fn(&Credentials, Credential) -> Option<&str> = Credentials::get;
const _: fn(&mut Credentials, Credential, Option<&str>) = Credentials::set;

fn credentials_secrets(this: &Credentials) -> impl Iterator<Item = &str> {
    Credentials::secrets(this)
}

const _: fn(&Credentials) -> SecretString = Credentials::to_json;
const _: fn(&SecretString) -> Option<Credentials> = Credentials::from_json;

implements!(Connection => Clone, Debug, DeserializeOwned, Send, Serialize, Sync);

fn connection_fields(value: Connection) {
    let _: Tenant = value.tenant;
    let _: ConnectionId = value.id;
    let _: &'static Provider = value.provider;
    let _: Option<Label> = value.name;
    let _: Option<Verification> = value.verification;
    let _: Option<WebhookUrl> = value.api_base;
    let _: Sealed = value.credentials;
    let _: bool = value.has_api_token;
    let _: Moment = value.created_at;
}

const _: fn(&Connection) -> Check<'_> = Connection::check;
const _: fn(&Connection) -> bool = Connection::lacks_api_token;

implements! {
    Outcome => Copy, Debug, DeserializeOwned, Display, FromStr<Err = Invalid>, Hash, JsonSchema,
    Ord, Send, Serialize, Sync
}

fn outcome_variants() {
    let _ = [
        Outcome::Accepted,
        Outcome::Duplicate,
        Outcome::Ignored,
        Outcome::Unparseable,
        Outcome::Rejected,
        Outcome::Unavailable,
    ];
}

const _: &[Outcome] = Outcome::ALL;
const _: fn(Outcome) -> &'static str = Outcome::as_str;

implements!(LoggedRequest => Clone, Debug, DeserializeOwned, Send, Serialize, Sync);

fn logged_request_fields(value: LoggedRequest) {
    let _: EventId = value.place;
    let _: RequestId = value.request_id;
    let _: Outcome = value.outcome;
    let _: Option<String> = value.reason;
    let _: Vec<EventId> = value.event_ids;
    let _: usize = value.event_count;
    let _: Option<String> = value.body;
    let _: bool = value.is_truncated;
}

implements!(Check<'static> => Copy, Debug, Send, Sync);

fn check_fields<'a>(value: Check<'a>) {
    let _: Scheme = value.scheme;
    let _: Option<&'a str> = value.header;
}

fn check_verify<'a>(
    this: &Check<'a>,
    request: Request<'_>,
    credentials: &Credentials,
    now: Moment,
) -> Result<Authentic, Rejection> {
    Check::verify(this, request, credentials, now)
}

implements! {
    Scheme => Copy, Debug, DeserializeOwned, Display, FromStr<Err = Invalid>, Hash, JsonSchema, Ord,
    Send, Serialize, Sync
}

fn scheme_variants() {
    let _ = [
        Scheme::HmacSha256,
        Scheme::EcdsaP256,
        Scheme::Basic,
        Scheme::SharedSecret,
        Scheme::StandardWebhooks,
        Scheme::RsaSha1,
        Scheme::JwtHs256,
        Scheme::JweRs256,
    ];
}

const _: &[Scheme] = Scheme::ALL;
const _: fn(Scheme) -> &'static str = Scheme::as_str;
const _: fn(Scheme) -> &'static [Credential] = Scheme::needs;
const _: fn(Scheme, &str) -> bool = Scheme::takes_public_key;
const _: fn(Scheme, &Credentials) -> Result<(), (Credential, Invalid)> = Scheme::check_credentials;

implements!(Verification => Clone, Debug, DeserializeOwned, Eq, JsonSchema, Send, Serialize, Sync);

fn verification_fields(value: Verification) {
    let _: Scheme = value.scheme;
    let _: Option<String> = value.header;
}

fn verification_filled_in(value: Verification) -> Verification {
    Verification { scheme: value.scheme, header: value.header }
}

const _: fn(&Verification, &Check<'_>) -> Result<(), Invalid> = Verification::is_met_by;

implements!(Document => Debug, Send, Sync);
const _: fn(&[u8]) -> Result<Document, Unparseable> = Document::parse;

implements!(Lookup => Debug, Send, Sync);
const _: fn(&Lookup, &str, &str) -> Result<(WebhookUrl, Vec<Header>, Option<String>), Invalid> =
    Lookup::request;
const _: fn(&Lookup, &[u8]) -> Result<Vec<Notice>, Unparseable> = Lookup::notices;

implements!(Notice => Clone, Debug, Default, Send, Sync);

fn notice_fields(value: Notice) {
    let _: bool = value.is_sandbox;
}

const _: fn(&Notice) -> Vec<String> = Notice::marks;
const _: fn(&Notice) -> Duration = Notice::memory;
const _: fn(&Notice, &Provider) -> EventName = Notice::event_name;
const _: fn(&Notice, &ConnectionId) -> EventData = Notice::data;

implements!(Authentic => Debug, Default, Send, Sync);

fn authentic_fields(value: Authentic) {
    let _: Option<Vec<u8>> = value.opened;
}

implements!(Rejection => Clone, Debug, Display, Eq, Send, Sync, std::error::Error);

implements!(Request<'static> => Copy, Debug, Send, Sync);

fn request_fields<'a>(value: Request<'a>) {
    let _: &'a [(String, String)] = value.headers;
    let _: &'a str = value.query;
    let _: &'a [u8] = value.body;
}

fn request_filled_in<'a>(value: Request<'a>) -> Request<'a> {
    Request { headers: value.headers, query: value.query, body: value.body }
}

implements!(Unparseable => Clone, Debug, Display, Eq, Send, Sync, std::error::Error);

implements!(Reading => Debug, From<Notice>, Send, Sync);

fn reading_variant_fields(value: Reading) {
    match value {
        Reading::Notices(first, ..) => {
            let _: Vec<Notice> = first;
        }
        Reading::Lookups { lookups, is_sandbox, .. } => {
            let _: Vec<Lookup> = lookups;
            let _: bool = is_sandbox;
        }
        _ => {}
    }
}

const _: &[&Provider] = hookline_domain::provider::ALL;

implements!(Provider => Debug, Send, Serialize, Sync);

fn provider_fields(value: Provider) {
    let _: &'static str = value.id;
    let _: &'static str = value.name;
    let _: &'static [&'static str] = value.events;
}

const _: fn(&str) -> Option<&'static Provider> = Provider::find;

fn provider_deserialize_id<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<&'static Provider, D::Error> {
    Provider::deserialize_id(deserializer)
}

fn provider_check<'a>(this: &Provider, chosen: Option<&'a Verification>) -> Check<'a> {
    Provider::check(this, chosen)
}

const _: fn(&Provider, Request<'_>, &Authentic) -> Result<Reading, Unparseable> = Provider::read;
const _: fn(&Provider) -> bool = Provider::reads_back;
const _: fn(&Provider, Environment) -> Option<&'static str> = Provider::api_base;
const _: fn(&Provider) -> Option<&'static str> = Provider::keys_path;

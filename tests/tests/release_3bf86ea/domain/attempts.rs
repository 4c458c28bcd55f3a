//! `hookline_domain`: `attempt`, `ladder`, `wake`.

use std::{
    fmt::{Debug, Display},
    str::FromStr,
    time::Duration,
};

use hookline_domain::{
    attempt::{Attempt, Excerpt, NoResponse, Response},
    egress::Blocked,
    ids::DeliveryId,
    ladder::{Ladder, RetrySchedule, Wait},
    profile::{Form, Profile, Signatures},
    tenant::Tenant,
    text::Invalid,
    time::Moment,
    wake::Wake,
};
use schemars::JsonSchema;
use serde::{Serialize, de::DeserializeOwned};

use crate::implements;

const _: Duration = hookline_domain::attempt::TIMEOUT;

const _: fn(u16) -> usize = hookline_domain::attempt::kept_bytes;

implements!(NoResponse => Clone, Debug, Display, Eq, From<Blocked>, Send, Sync, std::error::Error);

fn no_response_variants() {
    let _ = [NoResponse::Refused, NoResponse::CircuitOpen, NoResponse::Timeout];
}

fn no_response_variant_fields(value: NoResponse) {
    match value {
        NoResponse::Dns(first, ..) => {
            let _: String = first;
            let _ = NoResponse::Dns(first);
        }
        NoResponse::Blocked(first, ..) => {
            let _: Blocked = first;
            let _ = NoResponse::Blocked(first);
        }
        NoResponse::BlockedUrl(first, ..) => {
            let _: String = first;
            let _ = NoResponse::BlockedUrl(first);
        }
        NoResponse::Unreachable(first, ..) => {
            let _: String = first;
            let _ = NoResponse::Unreachable(first);
        }
        NoResponse::Tls(first, ..) => {
            let _: String = first;
            let _ = NoResponse::Tls(first);
        }
        NoResponse::Protocol(first, ..) => {
            let _: String = first;
            let _ = NoResponse::Protocol(first);
        }
        NoResponse::NoToken(first, ..) => {
            let _: String = first;
            let _ = NoResponse::NoToken(first);
        }
        _ => {}
    }
}

implements!(Response => Clone, Debug, Default, Eq, Send, Sync);

fn response_fields(value: Response) {
    let _: u16 = value.status;
    let _: Option<String> = value.retry_after;
    let _: Excerpt = value.body;
}

const _: fn(&Response, Moment) -> Option<Duration> = Response::asked_wait;

implements!(Excerpt => Clone, Debug, Default, DeserializeOwned, Eq, Send, Serialize, Sync);

fn excerpt_fields(value: Excerpt) {
    let _: String = value.text;
    let _: bool = value.truncated;
}

const _: fn(&[u8], usize, bool) -> Excerpt = Excerpt::new;

implements!(Attempt => Clone, Debug, DeserializeOwned, Eq, Send, Serialize, Sync);

fn attempt_fields(value: Attempt) {
    let _: u32 = value.number;
    let _: Moment = value.at;
    let _: u64 = value.duration_ms;
    let _: Profile = value.profile;
    let _: Option<String> = value.transform;
    let _: Vec<String> = value.custom_headers;
    let _: u32 = value.revision;
    let _: Signatures = value.signatures;
    let _: Option<u16> = value.http_status;
    let _: Option<String> = value.error;
    let _: Option<Excerpt> = value.body;
}

const _: fn(&Attempt) -> bool = Attempt::succeeded;
const _: fn(&Attempt) -> bool = Attempt::was_skipped;
const _: fn(&Attempt) -> Form = Attempt::form;
const _: fn(&Attempt) -> bool = Attempt::fits_in_delivery;
const _: fn(&Attempt) -> Attempt = Attempt::summary;

const _: fn(&Result<Response, NoResponse>) -> Option<String> = hookline_domain::attempt::error_of;

implements!(Ladder<'static> => Copy, Debug, Send, Sync);

fn ladder_fields<'a>(value: Ladder<'a>) {
    let _: &'a [u32] = value.waits;
    let _: f64 = value.jitter;
    let _: Duration = value.ceiling;
}

const fn ladder_exact<'a>(waits: &'a [u32]) -> Ladder<'a> {
    Ladder::exact(waits)
}

fn ladder_wait_after<'a>(this: &Ladder<'a>, failures: u32, chance: f64) -> Option<Duration> {
    Ladder::wait_after(this, failures, chance)
}

implements!(Wait => Copy, Debug, FromStr<Err = Invalid>, Send, Sync);

implements! {
    RetrySchedule => Clone, Debug, DeserializeOwned, Eq, JsonSchema, Send, Serialize, Sync,
    TryFrom<Vec<u32>, Error = Invalid>
}
const _: fn(&RetrySchedule) -> Ladder<'_> = RetrySchedule::ladder;

const _: fn(&str, Moment) -> Option<Duration> = hookline_domain::ladder::retry_after;

implements!(Wake => Clone, Debug, DeserializeOwned, Eq, Send, Serialize, Sync);

fn wake_fields(value: Wake) {
    let _: u32 = value.version;
    let _: Tenant = value.tenant;
    let _: DeliveryId = value.delivery;
    let _: u32 = value.attempt;
    let _: Option<u32> = value.dead_letter;
    let _: bool = value.scheduled;
}

const _: fn(Tenant, DeliveryId, u32) -> Wake = Wake::new;
const _: fn(&str) -> Option<Wake> = Wake::from_json;
const _: fn(&Wake) -> String = Wake::to_json;

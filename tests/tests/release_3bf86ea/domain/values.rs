//! `hookline_domain`: `cursor`, `json_text`, `text`, `time`.

use std::{
    fmt::{Debug, Display},
    hash::Hash,
    ops::{Add, Sub},
    str::FromStr,
    time::Duration,
};

use hookline_domain::{
    cursor::Cursor,
    text::{Invalid, Label},
    time::{Iso, Moment, Period, WrittenTime},
};
use schemars::JsonSchema;
use serde::{Serialize, de::DeserializeOwned};

use crate::implements;

implements!(Cursor => Clone, Debug, Display, Eq, FromStr<Err = Invalid>, JsonSchema, Send, Sync);

fn cursor_fields(value: Cursor) {
    let _: String = value.0;
}

fn cursor_filled_in(value: Cursor) -> Cursor {
    Cursor(value.0)
}

const _: fn(&str) -> String = hookline_domain::json_text::compact;

const _: fn(&str, usize) -> String = hookline_domain::json_text::indented;

implements!(Invalid => Clone, Debug, Display, Eq, Send, Sync, std::error::Error);

fn invalid_fields(value: Invalid) {
    let _: String = value.0;
}

fn invalid_filled_in(value: Invalid) -> Invalid {
    Invalid(value.0)
}

implements! {
    Label => Clone, Debug, DeserializeOwned, Display, FromStr<Err = Invalid>, Hash, JsonSchema, Ord,
    Send, Serialize, Sync
}
const _: fn(&Label) -> &str = Label::as_str;
const _: fn(&str) -> Label = Label::clipped;

fn text_quoted(text: &str) -> impl Display + use<> {
    hookline_domain::text::quoted(text)
}

const _: fn(&str) -> Option<Vec<Vec<u8>>> = hookline_domain::text::pem_blocks;

fn text_nearest<'a>(text: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    hookline_domain::text::nearest(text, candidates)
}

const fn time_days(count: u64) -> Duration {
    hookline_domain::time::days(count)
}

implements! {
    Moment => Add<Duration, Output = Moment>, Copy, Debug, DeserializeOwned, Display, Hash, Ord,
    Send, Serialize, Sub<Duration, Output = Moment>, Sync
}
const _: Moment = Moment::EPOCH;

const fn moment_from_millis(millis: u64) -> Moment {
    Moment::from_millis(millis)
}

const fn moment_millis(this: Moment) -> u64 {
    Moment::millis(this)
}

const fn moment_seconds(this: Moment) -> u64 {
    Moment::seconds(this)
}

const fn moment_hour(this: Moment) -> u64 {
    Moment::hour(this)
}

const fn moment_rounded_up(this: Moment) -> Moment {
    Moment::rounded_up(this)
}

const fn moment_since(this: Moment, earlier: Moment) -> Duration {
    Moment::since(this, earlier)
}

const _: fn(&str) -> Option<Moment> = Moment::from_unix;
const _: fn(&str) -> Option<Moment> = Moment::from_http_date;

const _: fn(Duration) -> u64 = hookline_domain::time::millis;

implements!(Iso => Copy, Debug, JsonSchema, Send, Serialize, Sync);

fn iso_fields(value: Iso) {
    let _: Moment = value.0;
}

fn iso_filled_in(value: Iso) -> Iso {
    Iso(value.0)
}

implements! {
    WrittenTime => Copy, Debug, DeserializeOwned, Eq, FromStr<Err = Invalid>, JsonSchema, Send,
    Sync, TryFrom<String, Error = Invalid>
}

fn written_time_fields(value: WrittenTime) {
    let _: Moment = value.first;
    let _: Moment = value.last;
}

implements!(Period => Copy, Debug, DeserializeOwned, Eq, Send, Serialize, Sync);

fn period_fields(value: Period) {
    let _: Moment = value.from;
    let _: Moment = value.to;
}

fn period_filled_in(value: Period) -> Period {
    Period { from: value.from, to: value.to }
}

const _: Period = Period::ALWAYS;
const _: fn(Option<WrittenTime>, Option<WrittenTime>) -> Result<Period, Invalid> = Period::between;
const _: fn(Period, Moment) -> Period = Period::not_before;

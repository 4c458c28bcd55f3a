//! `hookline_domain`: `circuit`, `health`, `subscription`, `trigger`.

use std::{
    collections::BTreeMap,
    fmt::{Debug, Display},
    hash::Hash,
    ops::AddAssign,
    str::FromStr,
    time::Duration,
};

use hookline_domain::{
    attempt::Attempt,
    circuit::Circuit,
    controls::{Controls, Filter},
    event::{Event, EventData},
    event_name::EventPattern,
    health::{Health, Outcomes, Tally},
    ids::TriggerId,
    ladder::{Ladder, RetrySchedule},
    profile::{Form, Profile},
    secret::Sealed,
    server_id::ServerId,
    subscription::{Subscription, Topic},
    tenant::Tenant,
    text::{Invalid, Label},
    time::Moment,
    trigger::{Gate, Interest, Patterns, Retiring, StatusReason, Trigger, TriggerStatus},
    webhook_url::WebhookUrl,
};
use schemars::JsonSchema;
use serde::{Serialize, de::DeserializeOwned};

use crate::implements;

const _: u32 = hookline_domain::circuit::MAX_UNANSWERED;

const _: Duration = hookline_domain::circuit::PROBE_LEASE;

implements! {
    Circuit => Copy, Debug, DeserializeOwned, Display, FromStr<Err = Invalid>, Hash, JsonSchema,
    Ord, Send, Serialize, Sync
}

fn circuit_variants() {
    let _ = [Circuit::Closed, Circuit::Open];
}

const _: &[Circuit] = Circuit::ALL;
const _: fn(Circuit) -> &'static str = Circuit::as_str;

const _: fn(Duration, Duration) -> Duration = hookline_domain::circuit::rest;

const _: u64 = hookline_domain::health::HOURS_KEPT;

implements!(Outcomes => AddAssign, Copy, Debug, Default, Eq, Send, Sync);

fn outcomes_fields(value: Outcomes) {
    let _: u64 = value.succeeded;
    let _: u64 = value.failed;
    let _: u64 = value.dead_lettered;
}

const _: fn(Outcomes) -> u64 = Outcomes::total;

implements!(Health => Clone, Debug, Default, DeserializeOwned, Eq, Send, Sync);

fn health_fields(value: Health) {
    let _: u64 = value.total_runs;
    let _: Option<Moment> = value.last_run_at;
    let _: u32 = value.exhausted_in_a_row;
    let _: u32 = value.unanswered_in_a_row;
    let _: Option<Moment> = value.failing_since;
    let _: BTreeMap<u64, Outcomes> = value.hours;
}

implements!(Tally => Clone, Debug, Default, Eq, Send, Sync);

fn tally_fields(value: Tally) {
    let _: Health = value.counts;
    let _: bool = value.had_success;
    let _: bool = value.had_response;
    let _: bool = value.was_reached;
    let _: bool = value.gone;
}

const _: fn(&mut Tally, &Attempt, bool) = Tally::add;
const _: fn(&Tally, &Health, Moment) -> Option<StatusReason> = Tally::verdict;

implements!(Topic => Clone, Debug, DeserializeOwned, Hash, Ord, Send, Serialize, Sync);

fn topic_fields(value: Topic) {
    let _: Tenant = value.tenant;
    let _: EventPattern = value.pattern;
    let _: Option<String> = value.server;
}

const _: fn(&Event) -> Vec<Topic> = Topic::all_of;

implements!(Subscription => Clone, Debug, DeserializeOwned, Eq, Send, Serialize, Sync);

fn subscription_fields(value: Subscription) {
    let _: Topic = value.topic;
    let _: TriggerId = value.trigger;
    let _: Moment = value.since;
    let _: Option<Moment> = value.until;
    let _: Option<Filter> = value.filter;
}

const _: fn(&Subscription, Moment) -> bool = Subscription::covers;

const _: u32 = hookline_domain::trigger::MAX_TRIGGERS;

implements! {
    TriggerStatus => Copy, Debug, DeserializeOwned, Display, FromStr<Err = Invalid>, Hash,
    JsonSchema, Ord, Send, Serialize, Sync
}

fn trigger_status_variants() {
    let _ = [TriggerStatus::Active, TriggerStatus::Paused, TriggerStatus::Error];
}

const _: &[TriggerStatus] = TriggerStatus::ALL;
const _: fn(TriggerStatus) -> &'static str = TriggerStatus::as_str;
const _: fn(Option<StatusReason>) -> TriggerStatus = TriggerStatus::of;

implements! {
    StatusReason => Copy, Debug, DeserializeOwned, Display, FromStr<Err = Invalid>, Hash,
    JsonSchema, Ord, Send, Serialize, Sync
}

fn status_reason_variants() {
    let _ = [
        StatusReason::Manual,
        StatusReason::ConsecutiveFailures,
        StatusReason::SustainedFailures,
        StatusReason::Gone,
    ];
}

const _: &[StatusReason] = StatusReason::ALL;
const _: fn(StatusReason) -> &'static str = StatusReason::as_str;

implements!(Gate => Copy, Debug, Eq, Send, Sync);

fn gate_variants() {
    let _ = [Gate::Open, Gate::Holding, Gate::Closed];
}

implements! {
    Patterns => Clone, Debug, DeserializeOwned, Eq, From<EventPattern>, JsonSchema, Send, Sync,
    TryFrom<Vec<EventPattern>, Error = Invalid>
}
const _: fn(&Patterns) -> &[EventPattern] = Patterns::as_slice;

implements!(Interest => Clone, Debug, DeserializeOwned, Eq, Send, Serialize, Sync);

fn interest_fields(value: Interest) {
    let _: EventPattern = value.pattern;
    let _: Moment = value.since;
}

implements!(Retiring => Clone, Debug, DeserializeOwned, Eq, Send, Serialize, Sync);

fn retiring_fields(value: Retiring) {
    let _: Sealed = value.secret;
    let _: Moment = value.until;
}

implements!(Trigger => Clone, Debug, DeserializeOwned, Eq, Send, Serialize, Sync);

fn trigger_fields(value: Trigger) {
    let _: Tenant = value.tenant;
    let _: TriggerId = value.id;
    let _: Label = value.name;
    let _: Option<Label> = value.description;
    let _: Vec<Interest> = value.interests;
    let _: Option<ServerId> = value.server_id;
    let _: WebhookUrl = value.url;
    let _: u32 = value.revision;
    let _: Profile = value.profile;
    let _: Option<RetrySchedule> = value.retry_schedule;
    let _: Controls = value.controls;
    let _: Option<Moment> = value.open_since;
    let _: Option<StatusReason> = value.stopped;
    let _: Moment = value.active_since;
    let _: Sealed = value.secret;
    let _: Option<Retiring> = value.retiring;
    let _: Moment = value.created_at;
    let _: Option<Moment> = value.deleted_at;
}

const _: fn(Tenant, TriggerId, Label, WebhookUrl, Sealed, Moment) -> Trigger = Trigger::new;
const _: fn(&Trigger) -> TriggerStatus = Trigger::status;
const _: fn(&Trigger) -> Circuit = Trigger::circuit;
const _: fn(&Trigger) -> Form = Trigger::form;

fn trigger_sealed_parts(this: &mut Trigger) -> impl Iterator<Item = &mut Sealed> {
    Trigger::sealed_parts(this)
}

const _: fn(&Trigger) -> Gate = Trigger::gate;

fn trigger_patterns(this: &Trigger) -> impl Iterator<Item = &EventPattern> {
    Trigger::patterns(this)
}

fn trigger_claimed_patterns(this: &Trigger) -> impl Iterator<Item = &EventPattern> {
    Trigger::claimed_patterns(this)
}

const _: fn(&Trigger, &Event, &EventData) -> bool = Trigger::wants;
const _: fn(&Trigger, &Event) -> bool = Trigger::subscribes_to;
const _: fn(&Trigger) -> Vec<Subscription> = Trigger::subscriptions;
const _: fn(&Trigger, Profile) -> Ladder<'_> = Trigger::ladder;
const _: fn(&Trigger, Moment) -> Option<&Sealed> = Trigger::secret_in_grace;
const _: fn(&mut Trigger, &Patterns, Moment) = Trigger::subscribe;
const _: fn(&mut Trigger, Option<ServerId>, Moment) = Trigger::restrict_to;
const _: fn(&mut Trigger, Option<Filter>, Moment) = Trigger::filter_by;
const _: fn(&mut Trigger, WebhookUrl) = Trigger::point_at;
const _: fn(&mut Trigger, Moment) = Trigger::resume;
const _: fn(&mut Trigger, Sealed, Option<Moment>) = Trigger::rotate;

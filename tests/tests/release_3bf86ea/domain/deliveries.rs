//! `hookline_domain`: `delivery`.

use std::{
    fmt::{Debug, Display},
    hash::Hash,
    str::FromStr,
    time::Duration,
};

use hookline_domain::{
    attempt::Attempt,
    delivery::{Abandoned, Claim, Delivery, DeliveryStatus, Place, Purpose, Retry, Step},
    event::Event,
    event_name::EventName,
    ids::{DeliveryId, RequestId},
    job::JobMark,
    ladder::Ladder,
    profile::{Form, Profile},
    tenant::Tenant,
    text::Invalid,
    time::Moment,
    trigger::Gate,
    wake::Wake,
};
use schemars::JsonSchema;
use serde::{Serialize, de::DeserializeOwned};

use crate::implements;

implements!(Step => Copy, Debug, Eq, Send, Sync);

fn step_variants() {
    let _ = [Step::Hold, Step::FollowUp, Step::Nothing];
}

fn step_variant_fields(value: Step) {
    match value {
        Step::Attempt(first, ..) => {
            let _: Purpose = first;
        }
        Step::Busy(first, ..) => {
            let _: Moment = first;
        }
        Step::Abandon(first, ..) => {
            let _: Abandoned = first;
        }
        _ => {}
    }
}

implements!(Retry<'static> => Copy, Debug, Send, Sync);

fn retry_fields<'a>(value: Retry<'a>) {
    let _: Ladder<'a> = value.ladder;
    let _: f64 = value.chance;
    let _: Option<Duration> = value.asked;
}

fn retry_filled_in<'a>(value: Retry<'a>) -> Retry<'a> {
    Retry { ladder: value.ladder, chance: value.chance, asked: value.asked }
}

const _: Duration = hookline_domain::delivery::LEASE;

const _: Duration = hookline_domain::delivery::GRACE;

implements! {
    DeliveryStatus => Copy, Debug, DeserializeOwned, Display, FromStr<Err = Invalid>, Hash,
    JsonSchema, Ord, Send, Serialize, Sync
}

fn delivery_status_variants() {
    let _ = [
        DeliveryStatus::Pending,
        DeliveryStatus::Failed,
        DeliveryStatus::Succeeded,
        DeliveryStatus::DeadLettered,
    ];
}

const _: &[DeliveryStatus] = DeliveryStatus::ALL;
const _: fn(DeliveryStatus) -> &'static str = DeliveryStatus::as_str;

implements! {
    Purpose => Copy, Debug, DeserializeOwned, Display, FromStr<Err = Invalid>, Hash, JsonSchema,
    Ord, Send, Serialize, Sync
}

fn purpose_variants() {
    let _ = [Purpose::Ladder, Purpose::Redelivery, Purpose::Redrive, Purpose::Superseded];
}

const _: &[Purpose] = Purpose::ALL;
const _: fn(Purpose) -> &'static str = Purpose::as_str;

implements! {
    Abandoned => Copy, Debug, DeserializeOwned, Display, FromStr<Err = Invalid>, Hash, JsonSchema,
    Ord, Send, Serialize, Sync
}

fn abandoned_variants() {
    let _ = [Abandoned::Expired, Abandoned::TriggerDeleted, Abandoned::TransformFailed];
}

const _: &[Abandoned] = Abandoned::ALL;
const _: fn(Abandoned) -> &'static str = Abandoned::as_str;

implements!(Claim => Copy, Debug, DeserializeOwned, Eq, Send, Serialize, Sync);

fn claim_fields(value: Claim) {
    let _: Moment = value.at;
    let _: Purpose = value.purpose;
}

implements!(Place => Clone, Debug, DeserializeOwned, Eq, Send, Serialize, Sync);

fn place_fields(value: Place) {
    let _: String = value.line;
    let _: bool = value.is_leaving;
}

implements!(Delivery => Clone, Debug, DeserializeOwned, Eq, Send, Serialize, Sync);

fn delivery_fields(value: Delivery) {
    let _: Tenant = value.tenant;
    let _: DeliveryId = value.id;
    let _: EventName = value.event;
    let _: Profile = value.profile;
    let _: Option<String> = value.transform;
    let _: DeliveryStatus = value.status;
    let _: Moment = value.expires_at;
    let _: u32 = value.failures;
    let _: Option<Moment> = value.due_at;
    let _: Option<Moment> = value.held_at;
    let _: Option<Place> = value.place;
    let _: bool = value.is_behind;
    let _: Option<Moment> = value.turn;
    let _: bool = value.was_rushed;
    let _: u32 = value.redeliveries;
    let _: Option<Claim> = value.claim;
    let _: Option<Attempt> = value.last;
    let _: Option<Abandoned> = value.abandoned;
    let _: Option<String> = value.transform_error;
    let _: u32 = value.dead_letters;
    let _: bool = value.owes_dead_letter;
    let _: Option<Moment> = value.check_at;
    let _: Option<JobMark> = value.started_by;
    let _: Option<Moment> = value.started_at;
    let _: Vec<RequestId> = value.asked_by;
}

const _: fn(&Delivery, &Wake, Gate, Moment, Moment) -> Step = Delivery::step;
const _: fn(Delivery, Purpose, Form, Moment) -> Delivery = Delivery::claimed;
const _: fn(Delivery, Moment, Moment) -> Delivery = Delivery::given_turn;
const _: fn(Delivery, Moment) -> Delivery = Delivery::behind;
const _: fn(Delivery, Moment) -> Delivery = Delivery::at_front;
const _: fn(Delivery, Moment) -> Delivery = Delivery::out_of_line;
const _: fn(Delivery, Purpose, &str, Moment) -> Delivery = Delivery::untransformable;
const _: fn(Delivery, bool, Moment) -> Option<Delivery> = Delivery::after_outage;
const _: fn(Delivery, &Attempt, Retry<'_>, Moment) -> Delivery = Delivery::recorded;
const _: fn(Delivery, Moment) -> Delivery = Delivery::held;
const _: fn(Delivery, Moment) -> Delivery = Delivery::released;
const _: fn(Delivery, Abandoned, Moment) -> Delivery = Delivery::abandoned;
const _: fn(Delivery, Moment) -> Delivery = Delivery::dead_letter_sent;
const _: fn(Delivery, &RequestId, Moment) -> Delivery = Delivery::redelivery_asked;
const _: fn(Delivery, Moment) -> Option<Delivery> = Delivery::hastened;
const _: fn(Delivery, Form, Option<JobMark>, Moment) -> Delivery = Delivery::restarted;
const _: fn(Delivery, Moment) -> Delivery = Delivery::nudged;
const _: fn(&Event, DeliveryId, Form, Moment) -> Delivery = Delivery::new;
const _: fn(&Delivery) -> u32 = Delivery::attempts;
const _: fn(&Delivery) -> Option<Moment> = Delivery::next_attempt_at;
const _: fn(&Delivery) -> bool = Delivery::is_parked;
const _: fn(&Delivery, Purpose, Form) -> Form = Delivery::form;
const _: fn(&Delivery) -> Option<&str> = Delivery::line;
const _: fn(&Delivery) -> bool = Delivery::owes;
const _: fn(&Delivery) -> Option<&str> = Delivery::last_error;
const _: fn(&Delivery) -> bool = Delivery::has_work;
const _: fn(&Delivery, Moment) -> bool = Delivery::is_near_expiry;
const _: fn(&Delivery) -> Wake = Delivery::wake;
const _: fn(&Delivery, Moment) -> Option<Moment> = Delivery::wake_at;
const _: fn(&Delivery) -> Option<Wake> = Delivery::dead_letter;

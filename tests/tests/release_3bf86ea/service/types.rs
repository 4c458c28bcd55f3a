//! `hookline_service`: the items that the other files of this folder leave.

use std::{
    collections::BTreeMap,
    fmt::{Debug, Display},
    sync::Arc,
    time::Duration,
};

use hookline_domain::{
    api_key::{ApiKey, Token},
    attempt::Attempt,
    connection::Credential,
    controls::{Auth, CustomHeaders, Destination, Filter, RateLimit, Transform},
    delivery::Delivery,
    event::EventData,
    event_name::EventName,
    health::{Health, Outcomes},
    ids::EventId,
    inbound::Verification,
    ladder::RetrySchedule,
    pass::{Pass, PassToken},
    profile::{Header, Profile},
    server_id::ServerId,
    tenant::Org,
    text::{Invalid, Label},
    time::Moment,
    trigger::{Patterns, Trigger, TriggerStatus},
    webhook_url::WebhookUrl,
};
use hookline_platform::{Fault, config::ConfigError};
use hookline_service::{
    Error, Service,
    accounts::{IssuedKey, NewOrg},
    connections::ConnectionEdit,
    controls::ControlsEdit,
    fanout::Interrupted,
    function::{Function, Needs},
    history::{DeliveryDetail, Exchange, SentRequest},
    outlook::Outlook,
    passes::{Issued, Visitor},
    publishing::NewEvent,
    repair::Repaired,
    root_key::Rotated,
    trials::{Preview, Specimen},
    triggers::{Overview, TriggerEdit},
};
use serde::Serialize;

use crate::{implements, sendable};

implements!(IssuedKey => Debug, Send, Sync);

fn issued_key_fields(value: IssuedKey) {
    let _: ApiKey = value.key;
    let _: Token = value.token;
}

implements!(NewOrg => Debug, Send, Sync);

fn new_org_fields(value: NewOrg) {
    let _: Org = value.org;
    let _: IssuedKey = value.live;
    let _: IssuedKey = value.test;
}

fn new_org_filled_in(value: NewOrg) -> NewOrg {
    NewOrg { org: value.org, live: value.live, test: value.test }
}

implements!(ConnectionEdit => Clone, Default, Send, Sync);

fn connection_edit_fields(value: ConnectionEdit) {
    let _: Option<Option<Label>> = value.name;
    let _: BTreeMap<Credential, Option<String>> = value.credentials;
    let _: Option<Option<Verification>> = value.verification;
    let _: Option<Option<WebhookUrl>> = value.api_base;
}

fn connection_edit_filled_in(value: ConnectionEdit) -> ConnectionEdit {
    ConnectionEdit {
        name: value.name,
        credentials: value.credentials,
        verification: value.verification,
        api_base: value.api_base,
    }
}

implements!(ControlsEdit => Clone, Debug, Default, Send, Sync);

fn controls_edit_fields(value: ControlsEdit) {
    let _: Option<Option<CustomHeaders>> = value.headers;
    let _: Option<Option<Auth>> = value.auth;
    let _: Option<Option<Filter>> = value.filter;
    let _: Option<Option<Transform>> = value.transform;
    let _: Option<Option<RateLimit>> = value.rate_limit;
    let _: Option<bool> = value.ordered;
}

fn controls_edit_filled_in(value: ControlsEdit) -> ControlsEdit {
    ControlsEdit {
        headers: value.headers,
        auth: value.auth,
        filter: value.filter,
        transform: value.transform,
        rate_limit: value.rate_limit,
        ordered: value.ordered,
    }
}

implements!(Interrupted => Debug, Send, Sync);

fn interrupted_fields(value: Interrupted) {
    let _: usize = value.position;
    let _: Fault = value.fault;
}

implements!(Needs => Copy, Debug, Send, Sync);

fn needs_variants() {
    let _ = [Needs::Table, Needs::TableAndRootKey];
}

implements!(Function => Send, Sync);

fn function_fields(value: Function) {
    let _: Arc<Service> = value.service;
}

async fn function_start(needs: Needs) -> Result<Function, ConfigError> {
    sendable(Function::start(needs)).await
}

async fn function_invoke<T>(this: &Function, handler: impl Future<Output = T>) -> T {
    Function::invoke(this, handler).await
}

implements!(SentRequest => Debug, Send, Sync);

fn sent_request_fields(value: SentRequest) {
    let _: Option<WebhookUrl> = value.url;
    let _: Vec<Header> = value.headers;
    let _: String = value.body;
}

implements!(Exchange => Debug, Send, Sync);

fn exchange_fields(value: Exchange) {
    let _: SentRequest = value.request;
    let _: Attempt = value.attempt;
}

implements!(DeliveryDetail => Debug, Send, Sync);

fn delivery_detail_fields(value: DeliveryDetail) {
    let _: Delivery = value.delivery;
    let _: Trigger = value.trigger;
    let _: Vec<Attempt> = value.attempts;
    let _: Option<Exchange> = value.exchange;
}

const _: usize = hookline_service::outlook::MAX_COUNTED;

implements!(Outlook => Debug, Send, Sync);

fn outlook_fields(value: Outlook) {
    let _: Vec<(u64, Outcomes)> = value.hours;
    let _: Vec<Overview> = value.ailing;
    let _: usize = value.triggers;
}

implements!(Issued => Debug, Send, Sync);

fn issued_fields(value: Issued) {
    let _: Pass = value.pass;
    let _: PassToken = value.token;
    let _: Moment = value.expires_at;
}

const _: fn(&Issued, &str) -> String = Issued::url;

implements!(Visitor => Clone, Debug, Send, Sync);

fn visitor_fields(value: Visitor) {
    let _: ApiKey = value.key;
    let _: bool = value.is_portal;
}

implements!(NewEvent => Clone, Debug, Send, Sync);

fn new_event_fields(value: NewEvent) {
    let _: EventName = value.name;
    let _: EventData = value.data;
    let _: Option<ServerId> = value.source;
    let _: Option<Label> = value.ordering_key;
    let _: Option<String> = value.idempotency_key;
}

fn new_event_filled_in(value: NewEvent) -> NewEvent {
    NewEvent {
        name: value.name,
        data: value.data,
        source: value.source,
        ordering_key: value.ordering_key,
        idempotency_key: value.idempotency_key,
    }
}

implements!(Repaired => Debug, Default, Send, Serialize, Sync);

fn repaired_fields(value: Repaired) {
    let _: usize = value.woken;
    let _: usize = value.jobs;
    let _: usize = value.events;
    let _: usize = value.created;
}

implements!(Rotated => Debug, Send, Serialize, Sync);

fn rotated_fields(value: Rotated) {
    let _: u32 = value.version;
    let _: usize = value.resealed;
}

implements!(Specimen => Debug, Send, Sync);

fn specimen_variant_fields(value: Specimen) {
    match value {
        Specimen::Stored(first, ..) => {
            let _: EventId = first;
            let _ = Specimen::Stored(first);
        }
        Specimen::Given { name, data, source, .. } => {
            let _: Option<EventName> = name;
            let _: Option<EventData> = data;
            let _: Option<ServerId> = source;
            let _ = Specimen::Given { name, data, source };
        }
        _ => {}
    }
}

implements!(Preview => Debug, Send, Sync);

fn preview_fields(value: Preview) {
    let _: Option<&'static str> = value.mismatch;
    let _: Result<SentRequest, String> = value.request;
}

implements!(TriggerEdit => Clone, Debug, Default, Send, Sync);

fn trigger_edit_fields(value: TriggerEdit) {
    let _: Option<Label> = value.name;
    let _: Option<Option<Label>> = value.description;
    let _: Option<Patterns> = value.patterns;
    let _: Option<Option<ServerId>> = value.server_id;
    let _: Option<Destination> = value.url;
    let _: Option<Profile> = value.profile;
    let _: Option<Option<RetrySchedule>> = value.retry_schedule;
    let _: Option<TriggerStatus> = value.status;
    let _: ControlsEdit = value.controls;
}

fn trigger_edit_filled_in(value: TriggerEdit) -> TriggerEdit {
    TriggerEdit {
        name: value.name,
        description: value.description,
        patterns: value.patterns,
        server_id: value.server_id,
        url: value.url,
        profile: value.profile,
        retry_schedule: value.retry_schedule,
        status: value.status,
        controls: value.controls,
    }
}

implements!(Overview => Debug, Send, Sync);

fn overview_fields(value: Overview) {
    let _: Trigger = value.trigger;
    let _: Health = value.health;
}

implements!(Error => Clone, Debug, Display, From<Fault>, Send, Sync, std::error::Error);

fn error_variants() {
    let _ = [Error::UrlConflict, Error::IdempotencyConflict];
}

fn error_variant_fields(value: Error) {
    match value {
        Error::Invalid { field, why, .. } => {
            let _: String = field;
            let _: String = why;
            let _ = Error::Invalid { field, why };
        }
        Error::TooLarge(first, ..) => {
            let _: String = first;
            let _ = Error::TooLarge(first);
        }
        Error::Unauthorized(first, ..) => {
            let _: String = first;
            let _ = Error::Unauthorized(first);
        }
        Error::Forbidden(first, ..) => {
            let _: String = first;
            let _ = Error::Forbidden(first);
        }
        Error::NotFound(first, ..) => {
            let _: String = first;
            let _ = Error::NotFound(first);
        }
        Error::RateLimited { limit, wait, .. } => {
            let _: u32 = limit;
            let _: Duration = wait;
            let _ = Error::RateLimited { limit, wait };
        }
        Error::Deferred(first, ..) => {
            let _: String = first;
            let _ = Error::Deferred(first);
        }
        Error::Fault(first, ..) => {
            let _: Fault = first;
            let _ = Error::Fault(first);
        }
        _ => {}
    }
}

const _: fn(Invalid) -> Error = Error::forbidden;

fn error_invalid(field: impl Into<String>, why: impl Display) -> Error {
    Error::invalid(field, why)
}

fn error_not_found(kind: &str, id: impl Display) -> Error {
    Error::not_found(kind, id)
}

const _: fn(Error, &str, &str) -> Error = Error::renaming;

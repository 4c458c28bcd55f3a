//! `hookline_service`: `Service`.

use std::{collections::BTreeSet, ops::Deref, time::Duration};

use hookline_domain::{
    api_key::{ApiKey, Grant, Scope, Token},
    catalog::EventType,
    connection::{Connection, LoggedRequest, Outcome},
    delivery::{Delivery, DeliveryStatus},
    event::{Event, EventData},
    event_name::EventName,
    ids::{
        ConnectionId, DeliveryId, EventId, JobId, KeyId, OrgId, ProjectId, RequestId, TriggerId,
    },
    inbound::Request,
    job::{Include, Job},
    pass::PassToken,
    provider::Provider,
    secret::SigningSecret,
    server_id::ServerId,
    tenant::{Environment, Org, Project, Tenant},
    text::Label,
    time::{Moment, Period},
    trigger::Trigger,
    wake::Wake,
};
use hookline_platform::{
    Fault, Platform,
    table::{Listing, Page, Stored, Window},
};
use hookline_service::{
    Error, Service,
    accounts::{IssuedKey, NewOrg},
    connections::ConnectionEdit,
    fanout::Interrupted,
    history::{DeliveryDetail, Exchange},
    outlook::Outlook,
    passes::{Issued, Visitor},
    publishing::NewEvent,
    repair::Repaired,
    root_key::Rotated,
    trials::{Preview, Specimen},
    triggers::{Overview, TriggerEdit},
};
use tokio::time::Instant;

use crate::{implements, sendable};

implements!(Service => Deref<Target = Platform>, Send, Sync);

async fn service_authenticate(this: &Service, token: &Token) -> Result<ApiKey, Error> {
    sendable(Service::authenticate(this, token)).await
}

async fn service_tenant(
    this: &Service,
    key: &ApiKey,
    project: Option<ProjectId>,
) -> Result<Tenant, Error> {
    sendable(Service::tenant(this, key, project)).await
}

async fn service_admit(this: &Service, key: &ApiKey) -> Result<(), Error> {
    sendable(Service::admit(this, key)).await
}

async fn service_create_org(this: &Service, name: Label) -> Result<NewOrg, Fault> {
    sendable(Service::create_org(this, name)).await
}

async fn service_orgs(this: &Service) -> Result<Vec<Org>, Fault> {
    sendable(Service::orgs(this)).await
}

async fn service_issue_key(
    this: &Service,
    org: &OrgId,
    environment: Environment,
    name: Label,
    grant: Grant,
) -> Result<IssuedKey, Error> {
    sendable(Service::issue_key(this, org, environment, name, grant)).await
}

async fn service_create_key(
    this: &Service,
    maker: &ApiKey,
    name: Label,
    wanted: Grant,
) -> Result<IssuedKey, Error> {
    sendable(Service::create_key(this, maker, name, wanted)).await
}

async fn service_list_keys(
    this: &Service,
    viewer: &ApiKey,
    window: &Window,
) -> Result<Listing<ApiKey>, Error> {
    sendable(Service::list_keys(this, viewer, window)).await
}

async fn service_revoke_key(this: &Service, revoker: &ApiKey, id: &KeyId) -> Result<(), Error> {
    sendable(Service::revoke_key(this, revoker, id)).await
}

async fn service_create_project(
    this: &Service,
    maker: &ApiKey,
    name: Label,
) -> Result<Project, Error> {
    sendable(Service::create_project(this, maker, name)).await
}

async fn service_project(this: &Service, tenant: &Tenant) -> Result<Project, Error> {
    sendable(Service::project(this, tenant)).await
}

async fn service_list_projects(
    this: &Service,
    viewer: &ApiKey,
    window: &Window,
) -> Result<Listing<Project>, Error> {
    sendable(Service::list_projects(this, viewer, window)).await
}

async fn service_create_connection(
    this: &Service,
    tenant: &Tenant,
    provider: &'static Provider,
    edit: ConnectionEdit,
) -> Result<Connection, Error> {
    sendable(Service::create_connection(this, tenant, provider, edit)).await
}

async fn service_connection(
    this: &Service,
    tenant: &Tenant,
    id: &ConnectionId,
) -> Result<Stored<Connection>, Error> {
    sendable(Service::connection(this, tenant, id)).await
}

async fn service_list_connections(
    this: &Service,
    tenant: &Tenant,
    window: &Window,
) -> Result<Listing<Connection>, Error> {
    sendable(Service::list_connections(this, tenant, window)).await
}

async fn service_edit_connection(
    this: &Service,
    tenant: &Tenant,
    id: &ConnectionId,
    edit: ConnectionEdit,
) -> Result<Connection, Error> {
    sendable(Service::edit_connection(this, tenant, id, edit)).await
}

async fn service_delete_connection(
    this: &Service,
    tenant: &Tenant,
    id: &ConnectionId,
) -> Result<(), Error> {
    sendable(Service::delete_connection(this, tenant, id)).await
}

async fn service_list_requests(
    this: &Service,
    connection: &Connection,
    period: Period,
    outcome: Option<Outcome>,
    window: &Window,
) -> Result<Listing<LoggedRequest>, Error> {
    sendable(Service::list_requests(this, connection, period, outcome, window)).await
}

async fn service_register_event_type(
    this: &Service,
    org: &OrgId,
    name: EventName,
    description: Option<Label>,
    example: Option<EventData>,
) -> Result<EventType, Error> {
    sendable(Service::register_event_type(this, org, name, description, example)).await
}

async fn service_list_event_types(
    this: &Service,
    org: &OrgId,
    window: &Window,
) -> Result<Listing<EventType>, Error> {
    sendable(Service::list_event_types(this, org, window)).await
}

async fn service_delete_event_type(
    this: &Service,
    org: &OrgId,
    name: &EventName,
) -> Result<(), Error> {
    sendable(Service::delete_event_type(this, org, name)).await
}

async fn service_fan_out(
    this: &Service,
    events: &[Event],
    deadline: Option<Instant>,
) -> Result<usize, Interrupted> {
    sendable(Service::fan_out(this, events, deadline)).await
}

async fn service_trigger_of_deliveries(
    this: &Service,
    tenant: &Tenant,
    id: &TriggerId,
) -> Result<Trigger, Error> {
    sendable(Service::trigger_of_deliveries(this, tenant, id)).await
}

async fn service_list_deliveries(
    this: &Service,
    trigger: &Trigger,
    period: Period,
    status: Option<DeliveryStatus>,
    window: &Window,
) -> Result<Listing<Stored<Delivery>>, Error> {
    sendable(Service::list_deliveries(this, trigger, period, status, window)).await
}

async fn service_dead_letters(
    this: &Service,
    tenant: &Tenant,
    window: &Window,
) -> Result<Page<Stored<Delivery>>, Error> {
    sendable(Service::dead_letters(this, tenant, window)).await
}

async fn service_triggers_of<'a>(
    this: &Service,
    deliveries: impl Iterator<Item = &'a Stored<Delivery>>,
) -> Result<Vec<Option<Trigger>>, Error> {
    Service::triggers_of(this, deliveries).await
}

async fn service_delivery(
    this: &Service,
    tenant: &Tenant,
    id: &DeliveryId,
    chosen: Option<u32>,
) -> Result<DeliveryDetail, Error> {
    sendable(Service::delivery(this, tenant, id, chosen)).await
}

async fn service_exchange(
    this: &Service,
    trigger: &Trigger,
    delivery: &Delivery,
) -> Result<Option<Exchange>, Fault> {
    sendable(Service::exchange(this, trigger, delivery)).await
}

async fn service_list_events(
    this: &Service,
    tenant: &Tenant,
    period: Period,
    name: Option<&EventName>,
    window: &Window,
) -> Result<Listing<Event>, Error> {
    sendable(Service::list_events(this, tenant, period, name, window)).await
}

async fn service_event(
    this: &Service,
    tenant: &Tenant,
    id: EventId,
) -> Result<(Event, EventData), Error> {
    sendable(Service::event(this, tenant, id)).await
}

async fn service_deliveries_of(
    this: &Service,
    event: &Event,
) -> Result<(Vec<Stored<Delivery>>, bool), Error> {
    sendable(Service::deliveries_of(this, event)).await
}

async fn service_receive(
    this: &Service,
    server_id: &ServerId,
    id: &ConnectionId,
    request_id: &RequestId,
    request: Request<'_>,
) -> Result<(), Error> {
    sendable(Service::receive(this, server_id, id, request_id, request)).await
}

async fn service_retry_pending(
    this: &Service,
    key: &ApiKey,
    tenant: &Tenant,
) -> Result<Job, Error> {
    sendable(Service::retry_pending(this, key, tenant)).await
}

async fn service_recover(
    this: &Service,
    tenant: &Tenant,
    trigger: &TriggerId,
    period: Period,
    include: Include,
) -> Result<Job, Error> {
    sendable(Service::recover(this, tenant, trigger, period, include)).await
}

async fn service_job(this: &Service, tenant: &Tenant, id: &JobId) -> Result<Job, Error> {
    sendable(Service::job(this, tenant, id)).await
}

async fn service_work_jobs(this: &Service, deadline: Instant) -> Result<(), Fault> {
    sendable(Service::work_jobs(this, deadline)).await
}

async fn service_outlook(this: &Service, tenant: &Tenant) -> Result<Outlook, Error> {
    sendable(Service::outlook(this, tenant)).await
}

async fn service_portal_link(
    this: &Service,
    maker: &ApiKey,
    project: ProjectId,
    scopes: Option<BTreeSet<Scope>>,
    life: Option<Duration>,
) -> Result<Issued, Error> {
    sendable(Service::portal_link(this, maker, project, scopes, life)).await
}

async fn service_sign_in_link(this: &Service, key: &ApiKey) -> Result<Issued, Error> {
    sendable(Service::sign_in_link(this, key)).await
}

async fn service_sign_in(this: &Service, key: &ApiKey) -> Result<Issued, Error> {
    sendable(Service::sign_in(this, key)).await
}

async fn service_follow_link(this: &Service, link: &PassToken) -> Result<Issued, Error> {
    sendable(Service::follow_link(this, link)).await
}

async fn service_visitor(this: &Service, session: &PassToken) -> Result<Visitor, Error> {
    sendable(Service::visitor(this, session)).await
}

async fn service_sign_out(this: &Service, session: &PassToken) -> Result<(), Error> {
    sendable(Service::sign_out(this, session)).await
}

async fn service_publish(
    this: &Service,
    tenant: &Tenant,
    request: &RequestId,
    new: NewEvent,
) -> Result<Event, Error> {
    sendable(Service::publish(this, tenant, request, new)).await
}

async fn service_admit_batch(
    this: &Service,
    tenant: &Tenant,
    key: &str,
    batch: &str,
) -> Result<(), Error> {
    sendable(Service::admit_batch(this, tenant, key, batch)).await
}

async fn service_publish_each(
    this: &Service,
    tenant: &Tenant,
    request: &RequestId,
    events: Vec<Result<NewEvent, Error>>,
) -> Vec<Result<Event, Error>> {
    sendable(Service::publish_each(this, tenant, request, events)).await
}

async fn service_repair(this: &Service, since: Moment) -> Result<Repaired, Fault> {
    sendable(Service::repair(this, since)).await
}

async fn service_redeliver(
    this: &Service,
    tenant: &Tenant,
    id: &DeliveryId,
    request: &RequestId,
) -> Result<Moment, Error> {
    sendable(Service::redeliver(this, tenant, id, request)).await
}

async fn service_replay(
    this: &Service,
    tenant: &Tenant,
    id: EventId,
    only: Option<&TriggerId>,
) -> Result<(Vec<DeliveryId>, Option<JobId>), Error> {
    sendable(Service::replay(this, tenant, id, only)).await
}

async fn service_rotate_root_key(this: &Service) -> Result<Rotated, Fault> {
    sendable(Service::rotate_root_key(this)).await
}

async fn service_send(this: &Service, wakes: &[Wake]) -> Vec<Result<(), Fault>> {
    sendable(Service::send(this, wakes)).await
}

async fn service_sweep(this: &Service, deadline: Instant) -> Result<(), Fault> {
    sendable(Service::sweep(this, deadline)).await
}

async fn service_test_fire(
    this: &Service,
    argument_1: (&Tenant, &TriggerId),
    request: &RequestId,
    name: Option<EventName>,
    data: Option<EventData>,
) -> Result<(DeliveryId, EventName), Error> {
    sendable(Service::test_fire(this, argument_1, request, name, data)).await
}

async fn service_preview(
    this: &Service,
    argument_1: (&Tenant, &TriggerId),
    request: &RequestId,
    specimen: Specimen,
) -> Result<Preview, Error> {
    sendable(Service::preview(this, argument_1, request, specimen)).await
}

async fn service_create_trigger(
    this: &Service,
    tenant: &Tenant,
    edit: TriggerEdit,
    secret: Option<SigningSecret>,
) -> Result<(Overview, SigningSecret), Error> {
    sendable(Service::create_trigger(this, tenant, edit, secret)).await
}

async fn service_trigger(
    this: &Service,
    tenant: &Tenant,
    id: &TriggerId,
) -> Result<Overview, Error> {
    sendable(Service::trigger(this, tenant, id)).await
}

async fn service_list_triggers(
    this: &Service,
    tenant: &Tenant,
    window: &Window,
    is_wanted: impl Fn(&Trigger) -> bool,
) -> Result<Listing<Overview>, Error> {
    Service::list_triggers(this, tenant, window, is_wanted).await
}

async fn service_edit_trigger(
    this: &Service,
    tenant: &Tenant,
    id: &TriggerId,
    edit: TriggerEdit,
) -> Result<(Overview, Option<JobId>), Error> {
    sendable(Service::edit_trigger(this, tenant, id, edit)).await
}

async fn service_delete_trigger(
    this: &Service,
    tenant: &Tenant,
    id: &TriggerId,
) -> Result<(), Error> {
    sendable(Service::delete_trigger(this, tenant, id)).await
}

async fn service_rotate_secret(
    this: &Service,
    tenant: &Tenant,
    id: &TriggerId,
    grace: Duration,
) -> Result<(Trigger, SigningSecret), Error> {
    sendable(Service::rotate_secret(this, tenant, id, grace)).await
}

const _: fn(Platform) -> Service = Service::new;
const _: fn(Platform) -> Service = Service::alone;
const _: fn(&Service) -> Moment = Service::now;

//! `hookline_platform`: `Table`.

use std::{sync::Arc, time::Duration};

use hookline_domain::{
    api_key::ApiKey,
    attempt::Attempt,
    catalog::EventType,
    connection::{Connection, LoggedRequest, Outcome},
    controls::Transform,
    delivery::{Delivery, DeliveryStatus},
    event::{Event, EventData},
    event_name::EventName,
    health::{Health, Tally},
    ids::{ConnectionId, DeliveryId, EventId, JobId, KeyId, OrgId, ProjectId, TriggerId},
    inbound::Notice,
    job::Job,
    pass::{Pass, PassToken},
    subscription::{Subscription, Topic},
    tenant::{Environment, Org, Project, Tenant},
    time::{Moment, Period},
    trigger::Trigger,
    wake::Wake,
    webhook_url::WebhookUrl,
};
use hookline_platform::{
    Fault,
    clock::Clock,
    dice::Dice,
    metrics::Metrics,
    table::{
        Batch, Book, Listing, Order, Page, Publication, Receipt, Refusal, Stored, Table,
        TriggerChange, Watched, Window,
    },
};

use crate::{implements, sendable};

implements!(Table => Clone, Send, Sync);

async fn table_put_org(
    this: &Table,
    org: &Org,
    project: &Project,
    first_keys: &[ApiKey],
) -> Result<(), Fault> {
    sendable(Table::put_org(this, org, project, first_keys)).await
}

async fn table_org(this: &Table, id: &OrgId) -> Result<Option<Org>, Fault> {
    sendable(Table::org(this, id)).await
}

async fn table_orgs(this: &Table) -> Result<Vec<Org>, Fault> {
    sendable(Table::orgs(this)).await
}

async fn table_put_project(this: &Table, project: &Project) -> Result<(), Fault> {
    sendable(Table::put_project(this, project)).await
}

async fn table_project(
    this: &Table,
    org: &OrgId,
    id: &ProjectId,
) -> Result<Option<Project>, Fault> {
    sendable(Table::project(this, org, id)).await
}

async fn table_projects(this: &Table, org: &OrgId) -> Result<Vec<Project>, Fault> {
    sendable(Table::projects(this, org)).await
}

async fn table_list_projects(
    this: &Table,
    viewer: &ApiKey,
    window: &Window,
) -> Result<Listing<Project>, Fault> {
    sendable(Table::list_projects(this, viewer, window)).await
}

async fn table_put_key(this: &Table, key: &ApiKey) -> Result<(), Fault> {
    sendable(Table::put_key(this, key)).await
}

async fn table_key_by_hash(this: &Table, hash: &str) -> Result<Option<ApiKey>, Fault> {
    sendable(Table::key_by_hash(this, hash)).await
}

async fn table_key(
    this: &Table,
    org: &OrgId,
    environment: Environment,
    id: &KeyId,
) -> Result<Option<ApiKey>, Fault> {
    sendable(Table::key(this, org, environment, id)).await
}

async fn table_list_keys(
    this: &Table,
    viewer: &ApiKey,
    window: &Window,
) -> Result<Listing<ApiKey>, Fault> {
    sendable(Table::list_keys(this, viewer, window)).await
}

async fn table_delete_key(this: &Table, key: &ApiKey) -> Result<(), Fault> {
    sendable(Table::delete_key(this, key)).await
}

async fn table_put_event_type(this: &Table, kind: &EventType) -> Result<(), Fault> {
    sendable(Table::put_event_type(this, kind)).await
}

async fn table_event_type(
    this: &Table,
    org: &OrgId,
    name: &EventName,
) -> Result<Option<EventType>, Fault> {
    sendable(Table::event_type(this, org, name)).await
}

async fn table_event_type_names(this: &Table, org: &OrgId) -> Result<Vec<EventName>, Fault> {
    sendable(Table::event_type_names(this, org)).await
}

async fn table_list_event_types(
    this: &Table,
    org: &OrgId,
    window: &Window,
) -> Result<Listing<EventType>, Fault> {
    sendable(Table::list_event_types(this, org, window)).await
}

async fn table_delete_event_type(this: &Table, kind: &EventType) -> Result<(), Fault> {
    sendable(Table::delete_event_type(this, kind)).await
}

async fn table_keep_attempt(
    this: &Table,
    delivery: &Delivery,
    attempt: &Attempt,
) -> Result<(), Fault> {
    sendable(Table::keep_attempt(this, delivery, attempt)).await
}

async fn table_last_attempt(this: &Table, delivery: &Delivery) -> Result<Option<Attempt>, Fault> {
    sendable(Table::last_attempt(this, delivery)).await
}

async fn table_attempts(this: &Table, delivery: &Delivery) -> Result<Vec<Attempt>, Fault> {
    sendable(Table::attempts(this, delivery)).await
}

async fn table_batch<'this>(this: &'this Table, wakes: &[Wake]) -> Result<Batch<'this>, Fault> {
    sendable(Table::batch(this, wakes)).await
}

async fn table_count_call(
    this: &Table,
    caller: &str,
    window: Duration,
    now: Moment,
) -> Result<(u64, Moment), Fault> {
    sendable(Table::count_call(this, caller, window, now)).await
}

async fn table_connection_for_provider(
    this: &Table,
    id: &ConnectionId,
) -> Result<Option<Stored<Connection>>, Fault> {
    sendable(Table::connection_for_provider(this, id)).await
}

async fn table_connection(
    this: &Table,
    tenant: &Tenant,
    id: &ConnectionId,
) -> Result<Option<Stored<Connection>>, Fault> {
    sendable(Table::connection(this, tenant, id)).await
}

async fn table_list_connections(
    this: &Table,
    tenant: &Tenant,
    window: &Window,
) -> Result<Listing<Connection>, Fault> {
    sendable(Table::list_connections(this, tenant, window)).await
}

async fn table_connection_ids(this: &Table, tenant: &Tenant) -> Result<Vec<ConnectionId>, Fault> {
    sendable(Table::connection_ids(this, tenant)).await
}

async fn table_put_connection(
    this: &Table,
    read: Option<&Stored<Connection>>,
    connection: &Connection,
) -> Result<bool, Fault> {
    sendable(Table::put_connection(this, read, connection)).await
}

async fn table_delete_connection(this: &Table, connection: &Connection) -> Result<(), Fault> {
    sendable(Table::delete_connection(this, connection)).await
}

async fn table_publish_unless_seen(
    this: &Table,
    connection: &ConnectionId,
    notice: &Notice,
    event: &Event,
    data: &EventData,
) -> Result<bool, Fault> {
    sendable(Table::publish_unless_seen(this, connection, notice, event, data)).await
}

async fn table_log_request(
    this: &Table,
    connection: &Connection,
    entry: &LoggedRequest,
    retention: Duration,
) -> Result<(), Fault> {
    sendable(Table::log_request(this, connection, entry, retention)).await
}

async fn table_list_requests(
    this: &Table,
    connection: &Connection,
    period: Period,
    outcome: Option<Outcome>,
    window: &Window,
) -> Result<Listing<LoggedRequest>, Fault> {
    sendable(Table::list_requests(this, connection, period, outcome, window)).await
}

async fn table_delivery(
    this: &Table,
    tenant: &Tenant,
    id: &DeliveryId,
) -> Result<Option<Stored<Delivery>>, Fault> {
    sendable(Table::delivery(this, tenant, id)).await
}

async fn table_deliveries(
    this: &Table,
    ids: &[(Tenant, DeliveryId)],
) -> Result<Vec<Stored<Delivery>>, Fault> {
    sendable(Table::deliveries(this, ids)).await
}

async fn table_put_delivery(
    this: &Table,
    read: Option<&Stored<Delivery>>,
    delivery: Delivery,
) -> Result<Option<Stored<Delivery>>, Fault> {
    sendable(Table::put_delivery(this, read, delivery)).await
}

async fn table_amend_delivery(
    this: &Table,
    read: Stored<Delivery>,
    change: impl Fn(Delivery) -> Option<Delivery>,
) -> Result<Option<Stored<Delivery>>, Fault> {
    Table::amend_delivery(this, read, change).await
}

async fn table_list_deliveries(
    this: &Table,
    argument_1: (&Tenant, &TriggerId),
    period: Period,
    status: Option<DeliveryStatus>,
    window: &Window,
) -> Result<Listing<Stored<Delivery>>, Fault> {
    sendable(Table::list_deliveries(this, argument_1, period, status, window)).await
}

async fn table_page_deliveries(
    this: &Table,
    argument_1: (&Tenant, &TriggerId),
    period: Period,
    status: Option<DeliveryStatus>,
    job: &JobId,
    window: &Window,
) -> Result<Page<Stored<Delivery>>, Fault> {
    sendable(Table::page_deliveries(this, argument_1, period, status, job, window)).await
}

async fn table_page_waiting(
    this: &Table,
    argument_1: (&Tenant, Option<&TriggerId>),
    every_project: bool,
    argument_3: (DeliveryStatus, Order),
    window: &Window,
) -> Result<Page<Stored<Delivery>>, Fault> {
    sendable(Table::page_waiting(this, argument_1, every_project, argument_3, window)).await
}

async fn table_next_watched(
    this: &Table,
    place: &mut Watched,
) -> Result<Option<Vec<Stored<Delivery>>>, Fault> {
    sendable(Table::next_watched(this, place)).await
}

async fn table_publish(this: &Table, event: &Event, data: &EventData) -> Result<(), Fault> {
    sendable(Table::publish(this, event, data)).await
}

async fn table_event(
    this: &Table,
    tenant: &Tenant,
    id: EventId,
    is_test: bool,
) -> Result<Option<(Event, EventData)>, Fault> {
    sendable(Table::event(this, tenant, id, is_test)).await
}

async fn table_list_events(
    this: &Table,
    tenant: &Tenant,
    period: Period,
    name: Option<&EventName>,
    window: &Window,
) -> Result<Listing<Event>, Fault> {
    sendable(Table::list_events(this, tenant, period, name, window)).await
}

async fn table_page_events(
    this: &Table,
    tenant: &Tenant,
    period: Period,
    window: &Window,
) -> Result<Page<Event>, Fault> {
    sendable(Table::page_events(this, tenant, period, window)).await
}

async fn table_health(this: &Table, triggers: &[&Trigger]) -> Result<Vec<Health>, Fault> {
    sendable(Table::health(this, triggers)).await
}

async fn table_add_tally(this: &Table, trigger: &Trigger, tally: &Tally) -> Result<Health, Fault> {
    sendable(Table::add_tally(this, trigger, tally)).await
}

async fn table_forgive(this: &Table, trigger: &Trigger) -> Result<(), Fault> {
    sendable(Table::forgive(this, trigger)).await
}

async fn table_delete_health(this: &Table, trigger: &Trigger) -> Result<(), Fault> {
    sendable(Table::delete_health(this, trigger)).await
}

async fn table_publish_once(
    this: &Table,
    event: &Event,
    data: &EventData,
    key: &str,
) -> Result<Publication, Fault> {
    sendable(Table::publish_once(this, event, data, key)).await
}

async fn table_take_key_for_batch(
    this: &Table,
    tenant: &Tenant,
    key: &str,
    batch: &str,
) -> Result<bool, Fault> {
    sendable(Table::take_key_for_batch(this, tenant, key, batch)).await
}

async fn table_job(this: &Table, tenant: &Tenant, id: &JobId) -> Result<Option<Job>, Fault> {
    sendable(Table::job(this, tenant, id)).await
}

async fn table_put_job(
    this: &Table,
    read: Option<&Stored<Job>>,
    job: Job,
    retention: Duration,
) -> Result<Option<Stored<Job>>, Fault> {
    sendable(Table::put_job(this, read, job, retention)).await
}

async fn table_waiting_jobs(
    this: &Table,
    until: Moment,
    limit: usize,
) -> Result<Vec<Stored<Job>>, Fault> {
    sendable(Table::waiting_jobs(this, until, limit)).await
}

async fn table_arrivals(this: &Table, last: &Event, limit: usize) -> Result<Vec<Event>, Fault> {
    sendable(Table::arrivals(this, last, limit)).await
}

async fn table_delete_arrival(this: &Table, event: &Event) -> Result<(), Fault> {
    sendable(Table::delete_arrival(this, event)).await
}

async fn table_join_line(this: &Table, delivery: &Delivery, line: &str) -> Result<(), Fault> {
    sendable(Table::join_line(this, delivery, line)).await
}

async fn table_leave_line(
    this: &Table,
    tenant: &Tenant,
    id: &DeliveryId,
    line: &str,
) -> Result<(), Fault> {
    sendable(Table::leave_line(this, tenant, id, line)).await
}

async fn table_first_in_line(
    this: &Table,
    member: &Delivery,
    line: &str,
) -> Result<Option<DeliveryId>, Fault> {
    sendable(Table::first_in_line(this, member, line)).await
}

async fn table_put_pass(
    this: &Table,
    token: &PassToken,
    pass: &Pass,
    until: Moment,
) -> Result<(), Fault> {
    sendable(Table::put_pass(this, token, pass, until)).await
}

async fn table_pass(this: &Table, token: &PassToken) -> Result<Option<Pass>, Fault> {
    sendable(Table::pass(this, token)).await
}

async fn table_delete_pass(this: &Table, token: &PassToken) -> Result<(), Fault> {
    sendable(Table::delete_pass(this, token)).await
}

async fn table_warm_up(this: &Table) -> Result<(), Fault> {
    sendable(Table::warm_up(this)).await
}

async fn table_put_receipt(
    this: &Table,
    deliveries: &[Stored<Delivery>],
    now: Moment,
) -> Result<(), Fault> {
    sendable(Table::put_receipt(this, deliveries, now)).await
}

async fn table_receipts(
    this: &Table,
    shard: u8,
    before: Moment,
    after: Option<&Receipt>,
) -> Result<Vec<Receipt>, Fault> {
    sendable(Table::receipts(this, shard, before, after)).await
}

async fn table_delete_receipt(this: &Table, receipt: &Receipt) -> Result<(), Fault> {
    sendable(Table::delete_receipt(this, receipt)).await
}

async fn table_create(this: &Table) -> Result<(), Fault> {
    sendable(Table::create(this)).await
}

async fn table_change_trigger(
    this: &Table,
    change: TriggerChange<'_>,
) -> Result<Result<Option<Stored<Job>>, Refusal>, Fault> {
    sendable(Table::change_trigger(this, change)).await
}

async fn table_trigger(
    this: &Table,
    tenant: &Tenant,
    id: &TriggerId,
) -> Result<Option<Stored<Trigger>>, Fault> {
    sendable(Table::trigger(this, tenant, id)).await
}

async fn table_triggers(
    this: &Table,
    ids: &[(&Tenant, &TriggerId)],
) -> Result<Vec<Option<Trigger>>, Fault> {
    sendable(Table::triggers(this, ids)).await
}

async fn table_list_triggers(
    this: &Table,
    tenant: &Tenant,
    window: &Window,
    is_wanted: impl Fn(&Trigger) -> bool,
) -> Result<Listing<Trigger>, Fault> {
    Table::list_triggers(this, tenant, window, is_wanted).await
}

async fn table_trigger_ids(this: &Table, tenant: &Tenant) -> Result<Vec<TriggerId>, Fault> {
    sendable(Table::trigger_ids(this, tenant)).await
}

async fn table_url_at(
    this: &Table,
    trigger: &Trigger,
    revision: u32,
) -> Result<Option<WebhookUrl>, Fault> {
    sendable(Table::url_at(this, trigger, revision)).await
}

async fn table_transform(
    this: &Table,
    trigger: &Trigger,
    id: &str,
) -> Result<Option<Transform>, Fault> {
    sendable(Table::transform(this, trigger, id)).await
}

async fn table_page_subscribers(
    this: &Table,
    event: &Event,
    window: &Window,
) -> Result<Page<TriggerId>, Fault> {
    sendable(Table::page_subscribers(this, event, window)).await
}

async fn table_subscriptions(this: &Table, topic: &Topic) -> Result<Vec<Subscription>, Fault> {
    sendable(Table::subscriptions(this, topic)).await
}

async fn table_take_turn(
    this: &Table,
    book: &Book<'_>,
    from: Moment,
    until: Option<Moment>,
) -> Result<Option<Moment>, Fault> {
    sendable(Table::take_turn(this, book, from, until)).await
}

async fn table_hold_probe(
    this: &Table,
    trigger: &Trigger,
    by: &DeliveryId,
    until: Moment,
) -> Result<bool, Fault> {
    sendable(Table::hold_probe(this, trigger, by, until)).await
}

const _: fn(aws_sdk_dynamodb::Client, String, Arc<dyn Clock>, Dice, Arc<Metrics>) -> Table =
    Table::new;

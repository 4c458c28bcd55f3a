//! `hookline_platform`: `table`.

use std::{fmt::Debug, ops::Deref, time::Duration};

use hookline_domain::{
    controls::RateLimit,
    delivery::Delivery,
    event::{Event, EventData},
    ids::{DeliveryId, EventId},
    job::Job,
    tenant::Tenant,
    time::Moment,
    trigger::Trigger,
    wake::Wake,
};
use hookline_platform::{
    Fault,
    table::{
        Batch, Book, BookName, Listing, Order, Page, Publication, Receipt, Refusal, Stored, Total,
        TriggerChange, Watched, Window,
    },
};
use serde::{Serialize, de::DeserializeOwned};

use crate::{implements, sendable};

implements!(Batch<'static> => Send, Sync);

fn batch_delivery(this: &Batch<'_>, wake: &Wake) -> Result<Option<Stored<Delivery>>, Fault> {
    Batch::delivery(this, wake)
}

async fn batch_trigger(this: &Batch<'_>, wake: &Wake) -> Result<Option<Trigger>, Fault> {
    sendable(Batch::trigger(this, wake)).await
}

async fn batch_event(this: &Batch<'_>, wake: &Wake) -> Result<Option<(Event, EventData)>, Fault> {
    sendable(Batch::event(this, wake)).await
}

implements!(Watched => Debug, Send, Sync);
const _: fn(Moment) -> Vec<Watched> = Watched::until;

const _: fn(serde_dynamo::Item) -> Result<Option<Event>, Fault> =
    hookline_platform::table::event_in_stream;

implements!(Publication => Copy, Debug, Eq, Send, Sync);

fn publication_variants() {
    let _ = [Publication::Stored, Publication::KeyTaken];
}

fn publication_variant_fields(value: Publication) {
    match value {
        Publication::Repeated(first, ..) => {
            let _: EventId = first;
        }
        _ => {}
    }
}

implements!(Stored<String> => Clone, Debug, Deref<Target = String>, Send, Sync);

fn stored_fields<T>(value: Stored<T>) {
    let _: T = value.value;
}

const _: &str = hookline_platform::table::STREAMED_PREFIX;

implements!(Receipt => Debug, DeserializeOwned, Send, Serialize, Sync);
const _: u8 = Receipt::SHARDS;
const _: fn(&Receipt) -> Vec<(Tenant, DeliveryId)> = Receipt::deliveries;

implements!(Refusal => Copy, Debug, Eq, Send, Sync);

fn refusal_variants() {
    let _ = [Refusal::Stale, Refusal::UrlTaken, Refusal::TooMany];
}

implements!(TriggerChange<'static> => Send, Sync);

fn trigger_change_fields<'a>(value: TriggerChange<'a>) {
    let _: Option<&'a Stored<Trigger>> = value.before;
    let _: &'a Trigger = value.after;
    let _: Option<Job> = value.job;
    let _: Option<(Event, EventData)> = value.event;
    let _: Moment = value.now;
    let _: Duration = value.retention;
}

fn trigger_change_filled_in<'a>(value: TriggerChange<'a>) -> TriggerChange<'a> {
    TriggerChange {
        before: value.before,
        after: value.after,
        job: value.job,
        event: value.event,
        now: value.now,
        retention: value.retention,
    }
}

implements!(Book<'static> => Send, Sync);

fn book_fields<'a>(value: Book<'a>) {
    let _: &'a Trigger = value.trigger;
    let _: u8 = value.lane;
    let _: BookName = value.name;
    let _: Duration = value.interval;
}

fn book_filled_in<'a>(value: Book<'a>) -> Book<'a> {
    Book { trigger: value.trigger, lane: value.lane, name: value.name, interval: value.interval }
}

implements!(BookName => Send, Sync);

fn book_name_variant_fields(value: BookName) {
    match value {
        BookName::Queue(first, ..) => {
            let _: Moment = first;
        }
        BookName::Gate(first, ..) => {
            let _: RateLimit = first;
        }
        _ => {}
    }
}

implements!(Order => Copy, Debug, Eq, Send, Sync);

fn order_variants() {
    let _ = [Order::Ascending, Order::Descending];
}

implements!(Window => Clone, Debug, Default, Send, Sync);

fn window_fields(value: Window) {
    let _: usize = value.limit;
    let _: Option<String> = value.after;
    let _: usize = value.offset;
}

fn window_filled_in(value: Window) -> Window {
    Window { limit: value.limit, after: value.after, offset: value.offset }
}

implements!(Page<String> => Debug, Send, Sync);

fn page_fields<T>(value: Page<T>) {
    let _: Vec<(String, T)> = value.entries;
    let _: Option<String> = value.next;
}

fn page_values<T>(this: &Page<T>) -> impl Iterator<Item = &T> {
    Page::values(this)
}

implements!(Total => Copy, Debug, Send, Sync);

fn total_fields(value: Total) {
    let _: usize = value.count;
    let _: bool = value.is_capped;
}

fn listing_alias<T>(value: Listing<T>) -> (Page<T>, Total) {
    value
}

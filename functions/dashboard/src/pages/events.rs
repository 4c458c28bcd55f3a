//! Events, and replaying one.

use askama::Template;
use axum::response::Response;
use hookline_domain::{
    account::Scope,
    delivery::Delivery,
    event::{Event, EventData},
    trigger::Trigger,
    value::EventId,
};
use hookline_http::{App, Id, Reply};
use hookline_platform::table::{Page, Stored, Total};

use crate::{render::page, show, visit::Visit};

const MAX_DELIVERIES: usize = 100;

#[derive(Template)]
#[template(path = "events.html")]
struct List {
    visit: Visit,
    found: Page<Event>,
    total: Total,
}

pub async fn list(app: App, visit: Visit) -> Reply<Response> {
    let (tenant, fields) = (visit.with(Scope::EventsRead)?, &visit.fields);
    let (found, total) = app
        .history()
        .list_events(
            tenant,
            fields.period()?,
            fields.optional("type")?.as_ref(),
            &fields.page_request()?,
        )
        .await?;
    page(&List { visit, found, total })
}

#[derive(Template)]
#[template(path = "event.html")]
struct Detail {
    visit: Visit,
    event: Event,
    data: EventData,
    deliveries: Vec<Stored<Delivery>>,
    /// The trigger of each, for a visitor who may read triggers.
    owners: Vec<Option<Trigger>>,
    has_more: bool,
}

pub async fn show(app: App, visit: Visit, Id(id): Id<EventId, 1>) -> Reply<Response> {
    let (event, data) = app.history().event(visit.with(Scope::EventsRead)?, id).await?;
    let (mut deliveries, is_capped) = app.history().deliveries_of(&event).await?;
    let has_more = is_capped || deliveries.len() > MAX_DELIVERIES;
    deliveries.truncate(MAX_DELIVERIES);
    let owners = match visit.with(Scope::TriggersRead) {
        Ok(_) => app.history().triggers_of(deliveries.iter()).await?,
        Err(_) => vec![None; deliveries.len()],
    };
    page(&Detail { visit, event, data, deliveries, owners, has_more })
}

pub async fn replay(app: App, visit: Visit, Id(id): Id<EventId, 1>) -> Reply<Response> {
    let (started, _) = app.resending().replay(visit.with(Scope::EventsWrite)?, id, None).await?;
    Ok(visit.go(format_args!(
        "/events/{id}?done={}",
        if started.is_empty() { "unmatched" } else { "replayed" }
    )))
}

//! Dead letters, and recovering them.

use askama::Template;
use axum::response::Response;
use hookline_domain::{
    account::Scope,
    delivery::{Delivery, DeliveryStatus, Include, Job, JobStatus, Work},
    trigger::Trigger,
    value::{JobId, Period},
};
use hookline_http::{App, Id, Reply};
use hookline_platform::table::{Page, Stored};

use super::deliveries::Choice;
use crate::{render::page, show, visit::Visit};

#[derive(Template)]
#[template(path = "dead_letters.html")]
struct List {
    visit: Visit,
    choice: Choice,
    found: Page<Stored<Delivery>>,
    /// The trigger of each.
    owners: Vec<Option<Trigger>>,
}

pub async fn list(app: App, visit: Visit) -> Reply<Response> {
    let (choice, requested) = (Choice::of(&app, &visit).await?, visit.fields.page_request()?);
    let found = match &choice.chosen {
        Some(trigger) => {
            app.history()
                .list_deliveries(
                    trigger,
                    Period::ALWAYS,
                    Some(DeliveryStatus::DeadLettered),
                    &requested,
                )
                .await?
                .0
        }
        None => app.history().dead_letters(visit.with(Scope::TriggersRead)?, &requested).await?,
    };
    page(&List { owners: app.history().triggers_of(found.values()).await?, visit, choice, found })
}

pub async fn recover(app: App, visit: Visit) -> Reply<Response> {
    let (tenant, fields) = (visit.with(Scope::TriggersWrite)?, &visit.fields);
    let include = fields.optional("include")?.unwrap_or(Include::DeadLettered);
    let job = app
        .resending()
        .recover(tenant, &fields.required("trigger")?, fields.period()?, include)
        .await?;
    Ok(visit.go(format_args!("/jobs/{}", job.id)))
}

#[derive(Template)]
#[template(path = "job.html")]
struct Progress {
    visit: Visit,
    job: Job,
}

pub async fn show_job(app: App, visit: Visit, Id(id): Id<JobId, 1>) -> Reply<Response> {
    page(&Progress { job: app.jobs().get(visit.with(Scope::TriggersRead)?, &id).await?, visit })
}

pub async fn cancel_job(app: App, visit: Visit, Id(id): Id<JobId, 1>) -> Reply<Response> {
    app.jobs().cancel(visit.with(Scope::TriggersWrite)?, &id).await?;
    Ok(visit.go(format_args!("/jobs/{id}")))
}

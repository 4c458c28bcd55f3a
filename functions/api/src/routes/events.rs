//! Reading events, and replaying them.

use axum::Json;
use hookline_domain::{
    event::{Event, EventData, EventName, ServerId},
    value::{DeliveryId, EventId, Iso, JobId, Label, ProjectId, TriggerId},
};
use hookline_http::{Accepted, App, Filter, Id, Reply, Route};
use hookline_service::Error;
use schemars::{JsonSchema, SchemaGenerator};
use serde::{Deserialize, Serialize};

use super::deliveries;
use crate::{
    caller::{Caller, ReadEvents, Replay},
    input::{Body, FROM, Query, TO},
    list::List,
};

const TYPE: Filter =
    ("type", "Only those of this type.", SchemaGenerator::subschema_for::<EventName>);

pub fn table() -> Vec<Route> {
    vec![
        Route::new("GET /v1/events", "List events", list).filtered(&[TYPE, FROM, TO]),
        Route::new("GET /v1/events/{id}", "Get an event", get),
        Route::new("POST /v1/events/{id}/replay", "Replay an event", replay),
    ]
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Event")]
pub struct View {
    id: EventId,
    r#type: EventName,
    server_id: Option<ServerId>,
    ordering_key: Option<Label>,
    project_id: ProjectId,
    livemode: bool,
    created_at: Iso,
}

impl From<Event> for View {
    fn from(event: Event) -> Self {
        Self {
            id: event.id,
            r#type: event.name,
            server_id: event.source,
            ordering_key: event.ordering_key,
            livemode: event.tenant.livemode(),
            project_id: event.tenant.project,
            created_at: Iso(event.id.accepted_at()),
        }
    }
}

async fn list(app: App, caller: Caller<ReadEvents>, mut query: Query) -> Reply<Json<List<View>>> {
    let (name, period, requested) = (query.take("type")?, query.period()?, query.page_request()?);
    Ok(List::of(
        app.history().list_events(&caller.tenant, period, name.as_ref(), &requested).await?,
        View::from,
    ))
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "EventDetail")]
pub struct Detail {
    #[serde(flatten)]
    event: View,
    data: EventData,
    deliveries: Vec<deliveries::View>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    deliveries_are_capped: bool,
}

async fn get(app: App, caller: Caller<ReadEvents>, Id(id): Id<EventId>) -> Reply<Json<Detail>> {
    let (event, data) = app.history().event(&caller.tenant, id).await?;
    let (deliveries, deliveries_are_capped) = app.history().deliveries_of(&event).await?;
    let deliveries =
        deliveries.iter().map(|delivery| deliveries::View::from(&**delivery)).collect();
    Ok(Json(Detail { event: event.into(), data, deliveries, deliveries_are_capped }))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "ReplayFields")]
pub struct Target {
    /// The one trigger to send it to, if not all that match.
    #[schemars(with = "Option<TriggerId>")]
    trigger_id: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Replay")]
pub struct Replayed {
    event_id: EventId,
    status: &'static str,
    enqueued: usize,
    delivery_ids: Vec<DeliveryId>,
    /// Present when more triggers match than one request can reach.
    #[serde(skip_serializing_if = "Option::is_none")]
    job_id: Option<JobId>,
}

async fn replay(
    app: App,
    caller: Caller<Replay>,
    Id(id): Id<EventId>,
    Body(target): Body<Target>,
) -> Reply<Accepted<Replayed>> {
    let only = target.trigger_id.map(|id| id.parse::<TriggerId>()).transpose();
    let only =
        only.map_err(|why| Error::NotFound(format!("trigger_id: nothing has this id: {why}")))?;
    let (delivery_ids, job_id) = app.resending().replay(&caller.tenant, id, only.as_ref()).await?;
    Ok(Accepted(Replayed {
        event_id: id,
        status: "queued",
        enqueued: delivery_ids.len(),
        delivery_ids,
        job_id,
    }))
}

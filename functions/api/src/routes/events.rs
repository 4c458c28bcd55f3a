//! `/v1/events`.

use axum::{
    Extension, Json,
    http::{HeaderMap, StatusCode},
    response::{IntoResponse, Response},
};
use hookline_domain::{
    event::{Event, EventData},
    event_name::EventName,
    ids::{DeliveryId, EventId, JobId, ProjectId, RequestId, TriggerId},
    server_id::ServerId,
    text::Label,
    time::Iso,
};
use hookline_http::{App, Id, Problem, Reply};
use hookline_service::{Error, publishing::NewEvent};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::deliveries;
use crate::{
    caller::{Caller, Publish, ReadEvents, Replay},
    input::{Body, Change, Query, blankable, parse_object},
    list::List,
};

const MAX_BATCH: usize = 100;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Fields {
    r#type: EventName,
    data: EventData,
    #[serde(default, deserialize_with = "blankable")]
    server_id: Change<ServerId>,
    #[serde(default, deserialize_with = "blankable")]
    ordering_key: Change<Label>,
    idempotency_key: Option<Label>,
}

impl Fields {
    /// The event's own idempotency key outranks the request's.
    fn into_event(self, request_key: Option<String>) -> NewEvent {
        NewEvent {
            name: self.r#type,
            data: self.data,
            source: self.server_id.flatten(),
            ordering_key: self.ordering_key.flatten(),
            idempotency_key: self.idempotency_key.map(|key| key.to_string()).or(request_key),
        }
    }
}

fn idempotency_key(headers: &HeaderMap) -> Result<Option<String>, Error> {
    let key = headers
        .get("idempotency-key")
        .map(|value| String::from_utf8_lossy(value.as_bytes()).parse::<Label>());
    key.map(|key| key.map(|key| key.to_string()))
        .transpose()
        .map_err(|why| Error::invalid("Idempotency-Key", why))
}

#[derive(Serialize)]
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

pub async fn publish(
    app: App,
    caller: Caller<Publish>,
    Extension(request): Extension<RequestId>,
    headers: HeaderMap,
    Body(fields): Body<Fields>,
) -> Reply<(StatusCode, Json<View>)> {
    let key = idempotency_key(&headers)?;
    if key
        .as_ref()
        .zip(fields.idempotency_key.as_ref())
        .is_some_and(|(header, field)| header != field.as_str())
    {
        return Err(Error::invalid(
            "idempotency_key",
            "differs from the Idempotency-Key header; send one of the two",
        )
        .into());
    }
    let event = app.publish(&caller.tenant, &request, fields.into_event(key)).await?;
    Ok((StatusCode::ACCEPTED, Json(event.into())))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Batch {
    events: Vec<Box<RawValue>>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Outcome {
    Accepted {
        index: usize,
        status: u16,
        #[serde(flatten)]
        event: View,
    },
    Rejected {
        index: usize,
        #[serde(flatten)]
        problem: Problem,
    },
}

#[derive(Serialize)]
struct Outcomes {
    data: Vec<Outcome>,
    accepted: usize,
    rejected: usize,
}

pub async fn publish_batch(
    app: App,
    caller: Caller<Publish>,
    Extension(request): Extension<RequestId>,
    headers: HeaderMap,
    Body(Batch { events }): Body<Batch>,
) -> Reply<Response> {
    if !(1..=MAX_BATCH).contains(&events.len()) {
        let why = format!("has {} events; a batch takes from 1 to {MAX_BATCH}", events.len());
        return Err(Error::invalid("events", why).into());
    }
    let key = idempotency_key(&headers)?;
    if let Some(key) = &key {
        app.admit_batch(
            &caller.tenant,
            key,
            &Vec::from_iter(events.iter().map(|json| json.get())).join(","),
        )
        .await?;
    }
    let parse = |(index, json): (usize, Box<RawValue>)| {
        let fields: Fields = parse_object(json.get(), Some(&format!("events[{index}]")))?;
        // A line break cannot be in a header, so this is no key that a single publish could send there.
        Ok(fields.into_event(key.as_ref().map(|key| format!("{key}\n{index}"))))
    };
    let results = app
        .publish_each(&caller.tenant, &request, events.into_iter().enumerate().map(parse).collect())
        .await;

    let accepted = results.iter().flatten().count();
    let fault = results
        .iter()
        .filter_map(|result| result.clone().err())
        .map(Problem::from)
        .find(Problem::is_fault);
    let outcome = |(index, result): (usize, Result<Event, Error>)| match result {
        Ok(event) => {
            Outcome::Accepted { index, status: StatusCode::ACCEPTED.as_u16(), event: event.into() }
        }
        Err(error) => Outcome::Rejected { index, problem: error.into() },
    };
    let outcomes = Outcomes {
        accepted,
        rejected: results.len() - accepted,
        data: results.into_iter().enumerate().map(outcome).collect(),
    };
    // A caller who reads only the status must not take an event that we failed to store for accepted.
    Ok(match fault {
        Some(problem) => problem.reply_with(&app, &request, outcomes),
        None => (StatusCode::ACCEPTED, Json(outcomes)).into_response(),
    })
}

pub async fn list(app: App, caller: Caller<ReadEvents>, mut query: Query) -> Reply<Json<List>> {
    let (name, period, window) = (query.take("type")?, query.period()?, query.window()?);
    Ok(List::of(app.list_events(&caller.tenant, period, name.as_ref(), &window).await?, View::from))
}

#[derive(Serialize)]
pub struct Detail {
    #[serde(flatten)]
    event: View,
    data: EventData,
    deliveries: Vec<deliveries::View>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    deliveries_are_capped: bool,
}

pub async fn get(app: App, caller: Caller<ReadEvents>, Id(id): Id<EventId>) -> Reply<Json<Detail>> {
    let (event, data) = app.event(&caller.tenant, id).await?;
    let (deliveries, deliveries_are_capped) = app.deliveries_of(&event).await?;
    let deliveries =
        deliveries.iter().map(|delivery| deliveries::View::from(&**delivery)).collect();
    Ok(Json(Detail { event: event.into(), data, deliveries, deliveries_are_capped }))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Target {
    trigger_id: Option<String>,
}

#[derive(Serialize)]
pub struct Replayed {
    event_id: EventId,
    status: &'static str,
    enqueued: usize,
    delivery_ids: Vec<DeliveryId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    job_id: Option<JobId>,
}

pub async fn replay(
    app: App,
    caller: Caller<Replay>,
    Id(id): Id<EventId>,
    Body(target): Body<Target>,
) -> Reply<(StatusCode, Json<Replayed>)> {
    let only = target.trigger_id.map(|id| id.parse::<TriggerId>()).transpose();
    let only =
        only.map_err(|why| Error::NotFound(format!("trigger_id: nothing has this id: {why}")))?;
    let (delivery_ids, job_id) = app.replay(&caller.tenant, id, only.as_ref()).await?;
    Ok((
        StatusCode::ACCEPTED,
        Json(Replayed {
            event_id: id,
            status: "queued",
            enqueued: delivery_ids.len(),
            delivery_ids,
            job_id,
        }),
    ))
}

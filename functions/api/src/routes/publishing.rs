//! Publishing events, alone and in batches.

use axum::{
    Extension,
    extract::FromRequestParts,
    http::{StatusCode, request::Parts},
    response::Response,
};
use hookline_domain::{
    event::{Event, EventData, EventName, ServerId},
    value::{Label, RequestId},
};
use hookline_http::{Accepted, App, Describe, Problem, Reply, Route, openapi::Operation};
use hookline_service::{Error, publishing::NewEvent};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::events::View;
use crate::{
    caller::{Caller, Publish},
    input::{Body, Change, blankable, parse_object},
};

pub fn table() -> Vec<Route> {
    vec![
        Route::new("POST /v1/events", "Publish an event", publish),
        Route::new("POST /v1/events/batch", "Publish a batch", publish_batch),
    ]
}

const MAX_BATCH: usize = 100;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "EventFields")]
pub struct Fields {
    r#type: EventName,
    data: EventData,
    /// Where it comes from.
    #[serde(default, deserialize_with = "blankable")]
    server_id: Change<ServerId>,
    /// Events with the same key reach an `ordered` trigger in the order accepted.
    #[serde(default, deserialize_with = "blankable")]
    ordering_key: Change<Label>,
    /// The same as the `Idempotency-Key` header, for this event.
    idempotency_key: Option<Label>,
}

impl Fields {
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

/// The `Idempotency-Key` header.
struct IdempotencyKey(Option<String>);

impl<S: Send + Sync> FromRequestParts<S> for IdempotencyKey {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Reply<Self> {
        let key = parts
            .headers
            .get("idempotency-key")
            .map(|value| header_text(value.as_bytes()).parse::<Label>());
        Ok(Self(
            key.transpose()
                .map_err(|why| Error::invalid("Idempotency-Key", why))?
                .map(|key| key.to_string()),
        ))
    }
}

/// Bytes that are not UTF-8 are Latin-1. Replacing them would make different keys the same.
fn header_text(bytes: &[u8]) -> String {
    str::from_utf8(bytes)
        .map_or_else(|_| bytes.iter().copied().map(char::from).collect(), str::to_owned)
}

impl Describe for IdempotencyKey {
    fn describe(operation: &mut Operation) {
        operation.takes::<Label>(
            "header",
            "Idempotency-Key",
            "The same request under it within 24 hours makes no second event.",
        );
        operation.refuses(&[409]);
    }
}

async fn publish(
    app: App,
    caller: Caller<Publish>,
    Extension(request): Extension<RequestId>,
    IdempotencyKey(key): IdempotencyKey,
    Body(fields): Body<Fields>,
) -> Reply<Accepted<View>> {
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
    let event = app.publisher().publish(&caller.tenant, &request, fields.into_event(key)).await?;
    Ok(Accepted(event.into()))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "BatchFields")]
pub struct Batch {
    #[schemars(with = "Vec<Fields>", length(min = 1, max = MAX_BATCH))]
    events: Vec<Box<RawValue>>,
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
#[schemars(rename = "BatchOutcome")]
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

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "BatchOutcomes")]
struct Outcomes {
    data: Vec<Outcome>,
    accepted: usize,
    rejected: usize,
}

async fn publish_batch(
    app: App,
    caller: Caller<Publish>,
    Extension(request): Extension<RequestId>,
    IdempotencyKey(key): IdempotencyKey,
    Body(Batch { events }): Body<Batch>,
) -> Reply<Result<Accepted<Outcomes>, Response>> {
    if !(1..=MAX_BATCH).contains(&events.len()) {
        let why = format!("has {} events; a batch takes from 1 to {MAX_BATCH}", events.len());
        return Err(Error::invalid("events", why).into());
    }

    if let Some(key) = &key {
        app.publisher()
            .admit_batch(
                &caller.tenant,
                key,
                &Vec::from_iter(events.iter().map(|json| json.get())).join(","),
            )
            .await?;
    }
    let parse = |(index, json): (usize, Box<RawValue>)| {
        let fields: Fields = parse_object(json.get(), Some(&format!("events[{index}]")))?;
        Ok(fields.into_event(None))
    };
    let results = app
        .publisher()
        .publish_each(
            &caller.tenant,
            &request,
            key.as_deref(),
            events.into_iter().enumerate().map(parse).collect(),
        )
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
        Some(problem) => Err(problem.reply_with(&app, &request, outcomes)),
        None => Ok(Accepted(outcomes)),
    })
}

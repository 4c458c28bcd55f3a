//! `/v1/event-types`.

use axum::{Json, response::NoContent};
use hookline_domain::{
    event::{EventData, EventName, EventType},
    value::{Iso, Label},
};
use hookline_http::{App, Created, Id, Reply, Route};
use hookline_service::accounts::event_type_owner;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    caller::{Admin, Caller},
    input::{Body, Change, Query, blankable},
    list::List,
};

pub fn table() -> Vec<Route> {
    vec![
        Route::new("POST /v1/event-types", "Register an event type", register),
        Route::new("GET /v1/event-types", "List event types", list),
        Route::new("DELETE /v1/event-types/{name}", "Delete an event type", delete),
    ]
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "EventTypeFields")]
pub struct Fields {
    name: EventName,
    #[serde(default, deserialize_with = "blankable")]
    description: Change<Label>,
    example: Option<EventData>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "EventType")]
pub struct View {
    name: EventName,
    description: Option<Label>,
    example: Option<EventData>,
    created_at: Iso,
}

impl From<EventType> for View {
    fn from(EventType { name, description, example, created_at, .. }: EventType) -> Self {
        let example = example.and_then(|json| EventData::from_json(json).ok());
        Self { name, description, example, created_at: Iso(created_at) }
    }
}

async fn register(
    app: App,
    caller: Caller<Admin>,
    Body(fields): Body<Fields>,
) -> Reply<Created<View>> {
    let kind = app
        .event_types()
        .register(
            event_type_owner(&caller.key)?,
            fields.name,
            fields.description.flatten(),
            fields.example,
        )
        .await?;
    Ok(Created(kind.into()))
}

async fn list(app: App, caller: Caller<Admin>, query: Query) -> Reply<Json<List<View>>> {
    Ok(List::of(app.event_types().list(&caller.key.org, &query.page_request()?).await?, View::from))
}

async fn delete(app: App, caller: Caller<Admin>, Id(name): Id<EventName>) -> Reply<NoContent> {
    app.event_types().delete(event_type_owner(&caller.key)?, &name).await?;
    Ok(NoContent)
}

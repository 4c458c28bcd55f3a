//! `/v1/event-types`.

use axum::{Json, http::StatusCode};
use hookline_domain::{
    catalog::EventType, event::EventData, event_name::EventName, text::Label, time::Iso,
};
use hookline_http::{App, Id, Reply};
use serde::{Deserialize, Serialize};

use crate::{
    caller::{Admin, Caller},
    input::{Body, Change, Query, blankable},
    list::List,
};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Fields {
    name: EventName,
    #[serde(default, deserialize_with = "blankable")]
    description: Change<Label>,
    example: Option<EventData>,
}

#[derive(Serialize)]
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

pub async fn register(
    app: App,
    caller: Caller<Admin>,
    Body(fields): Body<Fields>,
) -> Reply<(StatusCode, Json<View>)> {
    let kind = app
        .register_event_type(
            &caller.key.org,
            fields.name,
            fields.description.flatten(),
            fields.example,
        )
        .await?;
    Ok((StatusCode::CREATED, Json(kind.into())))
}

pub async fn list(app: App, caller: Caller<Admin>, query: Query) -> Reply<Json<List>> {
    Ok(List::of(app.list_event_types(&caller.key.org, &query.window()?).await?, View::from))
}

pub async fn delete(app: App, caller: Caller<Admin>, Id(name): Id<EventName>) -> Reply<StatusCode> {
    app.delete_event_type(&caller.key.org, &name).await?;
    Ok(StatusCode::NO_CONTENT)
}

//! `/v1/webhooks` and `/v1/webhook_endpoints`: two more views of triggers, each with its profile.

use axum::{
    Json,
    http::StatusCode,
    response::{IntoResponse, Response},
    routing,
};
use hookline_domain::{
    event_name::EventPattern,
    ids::{JobId, TriggerId},
    ladder::RetrySchedule,
    profile::Profile,
    secret::SigningSecret,
    server_id::ServerId,
    text::Label,
    time::Iso,
    trigger::{Patterns, StatusReason, Trigger, TriggerStatus},
    webhook_url::WebhookUrl,
};
use hookline_http::{App, Id, Reply, Routes};
use hookline_service::{Error, triggers::Overview};
use serde::{Deserialize, Serialize};

use super::triggers;
use crate::{
    caller::{Caller, ReadTriggers, WriteTriggers},
    input::{Body, Change, Query, blankable, present},
    list::List,
};

/// What tells one endpoint API from the other.
pub trait Style: 'static {
    const PATH: &str;
    const ID_PREFIX: &str;
    const PROFILE: Profile;
    /// The value of `object`. Where there is none, a reply is wrapped in `data` instead.
    const OBJECT: Option<&str>;
}

pub enum Webhooks {}

impl Style for Webhooks {
    const PATH: &str = "/v1/webhooks";
    const ID_PREFIX: &str = "wh_";
    const PROFILE: Profile = Profile::Coditect;
    const OBJECT: Option<&str> = None;
}

pub enum WebhookEndpoints {}

impl Style for WebhookEndpoints {
    const PATH: &str = "/v1/webhook_endpoints";
    const ID_PREFIX: &str = "we_";
    const PROFILE: Profile = Profile::Spalce;
    const OBJECT: Option<&str> = Some("webhook_endpoint");
}

pub fn routes<S: Style>() -> Routes {
    Routes::new().route(S::PATH, routing::post(create::<S>).get(list::<S>)).route(
        &format!("{}/{{id}}", S::PATH),
        routing::get(get::<S>).patch(edit::<S>).delete(triggers::delete),
    )
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Fields {
    #[serde(deserialize_with = "present")]
    url: Change<WebhookUrl>,
    #[serde(deserialize_with = "present")]
    events: Change<Patterns>,
    #[serde(deserialize_with = "blankable")]
    description: Change<Label>,
    #[serde(deserialize_with = "blankable")]
    server_id: Change<ServerId>,
    #[serde(deserialize_with = "present")]
    retry_schedule: Change<RetrySchedule>,
    #[serde(deserialize_with = "present")]
    status: Change<TriggerStatus>,
    secret: Option<SigningSecret>,
}

impl From<Fields> for triggers::Fields {
    fn from(
        Fields { url, events, description, server_id, retry_schedule, status, secret }: Fields,
    ) -> Self {
        Self {
            webhook_url: url,
            events,
            description,
            server_id,
            retry_schedule,
            status,
            secret,
            ..Self::default()
        }
    }
}

fn in_own_terms(error: Error) -> Error {
    error.renaming("webhook_url", "url").renaming("event", "events")
}

#[derive(Serialize)]
struct View {
    id: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    object: Option<&'static str>,
    trigger_id: TriggerId,
    url: WebhookUrl,
    events: Vec<EventPattern>,
    description: Option<Label>,
    server_id: Option<ServerId>,
    retry_schedule: Option<RetrySchedule>,
    status: TriggerStatus,
    status_reason: Option<StatusReason>,
    livemode: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    created: Option<Iso>,
    #[serde(skip_serializing_if = "Option::is_none")]
    created_at: Option<Iso>,
    #[serde(skip_serializing_if = "Option::is_none")]
    secret: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    job_id: Option<JobId>,
}

impl View {
    fn of<S: Style>(Overview { trigger, .. }: Overview) -> Self {
        let created = Some(Iso(trigger.created_at));
        Self {
            id: [S::ID_PREFIX, trigger.id.body()].concat(),
            object: S::OBJECT,
            events: trigger.patterns().cloned().collect(),
            status: trigger.status(),
            livemode: trigger.tenant.livemode(),
            trigger_id: trigger.id,
            url: trigger.url,
            description: trigger.description,
            server_id: trigger.server_id,
            retry_schedule: trigger.retry_schedule,
            status_reason: trigger.stopped,
            created: created.filter(|_| S::OBJECT.is_some()),
            created_at: created.filter(|_| S::OBJECT.is_none()),
            secret: None,
            job_id: None,
        }
    }
}

impl IntoResponse for View {
    fn into_response(self) -> Response {
        #[derive(Serialize)]
        struct Wrapped {
            data: View,
        }

        if self.object.is_some() {
            Json(self).into_response()
        } else {
            Json(Wrapped { data: self }).into_response()
        }
    }
}

async fn create<S: Style>(
    app: App,
    caller: Caller<WriteTriggers>,
    Body(fields): Body<Fields>,
) -> Reply<(StatusCode, View)> {
    let (mut edit, secret) = triggers::Fields::from(fields).for_creating()?;
    edit.name = edit
        .description
        .clone()
        .flatten()
        .or_else(|| Some(Label::clipped(edit.url.as_ref()?.authority())));
    edit.profile = Some(S::PROFILE);
    let (overview, secret) =
        app.create_trigger(&caller.tenant, edit, secret).await.map_err(in_own_terms)?;
    Ok((
        StatusCode::CREATED,
        View { secret: Some(secret.expose().to_owned()), ..View::of::<S>(overview) },
    ))
}

async fn list<S: Style>(
    app: App,
    caller: Caller<ReadTriggers>,
    mut query: Query,
) -> Reply<Json<List>> {
    let passes = triggers::filter(&mut query)?;
    let is_wanted = |trigger: &Trigger| trigger.profile == S::PROFILE && passes(trigger);
    Ok(List::of(
        app.list_triggers(&caller.tenant, &query.window_with_offset()?, is_wanted).await?,
        View::of::<S>,
    ))
}

async fn get<S: Style>(
    app: App,
    caller: Caller<ReadTriggers>,
    Id(id): Id<TriggerId>,
) -> Reply<View> {
    Ok(View::of::<S>(app.trigger(&caller.tenant, &id).await?))
}

async fn edit<S: Style>(
    app: App,
    caller: Caller<WriteTriggers>,
    Id(id): Id<TriggerId>,
    Body(fields): Body<Fields>,
) -> Reply<View> {
    let edit = triggers::Fields::from(fields).for_editing().map_err(in_own_terms)?;
    let (overview, job_id) =
        app.edit_trigger(&caller.tenant, &id, edit).await.map_err(in_own_terms)?;
    Ok(View { job_id, ..View::of::<S>(overview) })
}

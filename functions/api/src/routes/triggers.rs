//! `/v1/triggers`.

use std::time::Duration;

use axum::{Json, response::NoContent};
use hookline_domain::{
    event::{EventPattern, ServerId},
    trigger::{
        Auth, Circuit, CustomHeaders, Patterns, RateLimit, StatusReason, Transform, Trigger,
        TriggerStatus, UrlWithAuth,
    },
    value::{Iso, JobId, Label, OrgId, ProjectId, SigningSecret, TriggerId},
    wire::{Profile, RetrySchedule, WebhookUrl},
};
use hookline_http::{App, Created, Filter, Id, Reply, Route};
use hookline_service::{
    Error,
    triggers::{ControlsEdit, TriggerEdit, TriggerWithHealth},
};
use schemars::{JsonSchema, SchemaGenerator};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::{
    caller::{Caller, ReadTriggers, WriteTriggers},
    input::{Body, Change, Query, blankable, present},
    list::List,
};

pub const FILTERS: &[Filter] = &[
    ("status", "Only those with this status.", SchemaGenerator::subschema_for::<TriggerStatus>),
    (
        "event",
        "Only those that have exactly this pattern.",
        SchemaGenerator::subschema_for::<EventPattern>,
    ),
    ("offset", "How many to pass over first.", SchemaGenerator::subschema_for::<usize>),
];

pub fn table() -> Vec<Route> {
    vec![
        Route::new("POST /v1/triggers", "Create a trigger", create)
            .requiring(&["name", "webhook_url"])
            .conflicting(),
        Route::new("GET /v1/triggers", "List triggers", list).filtered(FILTERS),
        Route::new("GET /v1/triggers/{id}", "Get a trigger", get),
        Route::new("PATCH /v1/triggers/{id}", "Update a trigger", edit).conflicting(),
        Route::new("DELETE /v1/triggers/{id}", "Delete a trigger", delete),
        Route::new(
            "POST /v1/triggers/{id}/rotate-secret",
            "Rotate a trigger's secret",
            rotate_secret,
        ),
    ]
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(rename = "TriggerFields")]
pub struct Fields {
    #[serde(deserialize_with = "present")]
    pub name: Change<Label>,
    #[serde(deserialize_with = "blankable")]
    pub description: Change<Label>,
    /// `*`, a prefix such as `payment.*`, or a known name. A new trigger needs this or `events`.
    #[serde(deserialize_with = "present")]
    pub event: Change<EventPattern>,
    /// Several of those.
    #[serde(deserialize_with = "present")]
    pub events: Change<Patterns>,
    #[serde(deserialize_with = "present")]
    pub webhook_url: Change<UrlWithAuth>,
    /// Only events from this server.
    #[serde(deserialize_with = "blankable")]
    pub server_id: Change<ServerId>,
    #[serde(deserialize_with = "present")]
    pub profile: Change<Profile>,
    /// Waits in seconds that replace the profile's. `[]` means one attempt.
    #[serde(deserialize_with = "present")]
    pub retry_schedule: Change<RetrySchedule>,
    #[serde(deserialize_with = "present")]
    pub status: Change<TriggerStatus>,
    /// A signing secret of your own, for a new trigger only.
    pub secret: Option<SigningSecret>,
    /// Sent with every attempt. In a PATCH they replace all that were set.
    #[serde(deserialize_with = "present")]
    pub headers: Change<CustomHeaders>,
    #[serde(deserialize_with = "present")]
    pub auth: Change<Auth>,
    /// An EventBridge event pattern over `type`, `source` and `data`.
    #[serde(deserialize_with = "present")]
    #[schemars(extend("type" = ["object", "string", "null"], "examples" = [{"data": {"currency": ["BRL"]}}]))]
    pub filter: Change<Box<RawValue>>,
    /// A MiniJinja template over the envelope, which yields the JSON body.
    #[serde(deserialize_with = "blankable")]
    #[schemars(with = "Option<String>", extend("examples" = ["{\"text\": {{ type }}}"]))]
    pub transform: Change<Transform>,
    /// The most attempts in a second.
    #[serde(deserialize_with = "present")]
    pub rate_limit: Change<RateLimit>,
    /// Whether events with the same `ordering_key` arrive in the order accepted.
    #[serde(deserialize_with = "present")]
    pub ordered: Change<bool>,
}

impl Fields {
    /// The fields of a new trigger, where `null` is the same as absent.
    pub fn for_creating(self) -> Result<(TriggerEdit, Option<SigningSecret>), Error> {
        let patterns = match (self.event.flatten(), self.events.flatten()) {
            (Some(event), Some(events)) if events.as_slice().first() != Some(&event) => {
                return Err(Error::invalid(
                    "event",
                    "is not the first of events; give only one of the two",
                ));
            }
            (event, events) => events.or(event.map(Patterns::from)),
        };
        let filter =
            self.filter.map(|json| json.map(|json| json.get().parse()).transpose()).transpose();
        let edit = TriggerEdit {
            name: self.name.flatten(),
            description: self.description,
            patterns,
            server_id: self.server_id,
            url: self.webhook_url.flatten(),
            profile: self.profile.flatten(),
            retry_schedule: self.retry_schedule,
            status: self.status.flatten(),
            controls: ControlsEdit {
                headers: self.headers,
                auth: self.auth,
                filter: filter.map_err(|why| Error::invalid("filter", why))?,
                transform: self.transform,
                rate_limit: self.rate_limit,
                ordered: self.ordered.map(Option::unwrap_or_default),
            },
        };
        Ok((edit, self.secret))
    }

    /// The fields of a PATCH, where `null` clears what a trigger can do without.
    pub fn for_editing(mut self) -> Result<TriggerEdit, Error> {
        let cleared = [
            ("name", self.name == Some(None)),
            ("event", self.event == Some(None)),
            ("events", self.events == Some(None)),
            ("webhook_url", self.webhook_url == Some(None)),
            ("status", self.status == Some(None)),
        ];
        if let Some((field, _)) = cleared.into_iter().find(|(_, is_cleared)| *is_cleared) {
            return Err(Error::invalid(field, "cannot be null; leave it out to keep it as it is"));
        }
        self.profile = self.profile.map(|profile| profile.or(Some(Profile::Codespar)));
        match self.for_creating()? {
            (edit, None) => Ok(edit),
            (_, Some(_)) => Err(Error::invalid(
                "secret",
                "cannot be set here; use POST /v1/triggers/:id/rotate-secret",
            )),
        }
    }

    /// The field that the caller gave the patterns in.
    fn patterns_field(&self) -> &'static str {
        if self.events.is_some() { "events" } else { "event" }
    }
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Trigger")]
pub struct View {
    id: TriggerId,
    org_id: OrgId,
    project_id: ProjectId,
    livemode: bool,
    name: Label,
    description: Option<Label>,
    /// The first of `events`.
    event: Option<EventPattern>,
    events: Vec<EventPattern>,
    server_id: Option<ServerId>,
    webhook_url: WebhookUrl,
    profile: Profile,
    retry_schedule: Option<RetrySchedule>,
    status: TriggerStatus,
    status_reason: Option<StatusReason>,
    circuit: Circuit,
    headers: Option<CustomHeaders>,
    auth: Option<Auth>,
    #[schemars(extend("type" = ["object", "null"]))]
    filter: Option<Box<RawValue>>,
    #[schemars(with = "Option<String>")]
    transform: Option<Transform>,
    rate_limit: Option<RateLimit>,
    ordered: bool,
    signing_enabled: bool,
    /// Deliveries attempted at least once.
    total_runs: u64,
    last_run_at: Option<Iso>,
    created_at: Iso,
    /// Shown only when the trigger is made.
    #[serde(skip_serializing_if = "Option::is_none")]
    secret: Option<String>,
    /// Present when resuming left a job running.
    #[serde(skip_serializing_if = "Option::is_none")]
    job_id: Option<JobId>,
}

impl From<TriggerWithHealth> for View {
    fn from(TriggerWithHealth { trigger, health }: TriggerWithHealth) -> Self {
        let events: Vec<EventPattern> = trigger.patterns().cloned().collect();
        Self {
            status: trigger.status(),
            circuit: trigger.circuit(),
            headers: trigger.controls.headers.map(|headers| headers.masked),
            auth: trigger.controls.auth.map(|auth| auth.masked),
            filter: trigger
                .controls
                .filter
                .and_then(|filter| RawValue::from_string(filter.as_str().into()).ok()),
            transform: trigger.controls.transform,
            rate_limit: trigger.controls.rate_limit,
            ordered: trigger.controls.ordered,
            livemode: trigger.tenant.livemode(),
            id: trigger.id,
            org_id: trigger.tenant.org,
            project_id: trigger.tenant.project,
            name: trigger.name,
            description: trigger.description,
            event: events.first().cloned(),
            events,
            server_id: trigger.server_id,
            webhook_url: trigger.url,
            profile: trigger.profile,
            retry_schedule: trigger.retry_schedule,
            status_reason: trigger.stopped,
            signing_enabled: true,
            total_runs: health.total_runs,
            last_run_at: health.last_run_at.map(Iso),
            created_at: Iso(trigger.created_at),
            secret: None,
            job_id: None,
        }
    }
}

/// The filters that every list of triggers takes.
pub fn filter(query: &mut Query) -> Result<impl Fn(&Trigger) -> bool + use<>, Error> {
    let (status, event) =
        (query.take::<TriggerStatus>("status")?, query.take::<EventPattern>("event")?);
    Ok(move |trigger: &Trigger| {
        status.is_none_or(|status| trigger.status() == status)
            && event.as_ref().is_none_or(|event| trigger.patterns().any(|own| own == event))
    })
}

async fn create(
    app: App,
    caller: Caller<WriteTriggers>,
    Body(fields): Body<Fields>,
) -> Reply<Created<View>> {
    let field = fields.patterns_field();
    let (edit, secret) = fields.for_creating()?;
    let created = app.triggers().create(&caller.tenant, edit, secret).await;
    let (overview, secret) = created.map_err(|error| error.renaming("event", field))?;
    Ok(Created(View { secret: Some(secret.expose().to_owned()), ..overview.into() }))
}

async fn list(app: App, caller: Caller<ReadTriggers>, mut query: Query) -> Reply<Json<List<View>>> {
    let is_wanted = filter(&mut query)?;
    Ok(List::of(
        app.triggers().list(&caller.tenant, &query.page_request_with_offset()?, is_wanted).await?,
        View::from,
    ))
}

async fn get(app: App, caller: Caller<ReadTriggers>, Id(id): Id<TriggerId>) -> Reply<Json<View>> {
    Ok(Json(app.triggers().get(&caller.tenant, &id).await?.into()))
}

async fn edit(
    app: App,
    caller: Caller<WriteTriggers>,
    Id(id): Id<TriggerId>,
    Body(fields): Body<Fields>,
) -> Reply<Json<View>> {
    let field = fields.patterns_field();
    let edited = app.triggers().edit(&caller.tenant, &id, fields.for_editing()?).await;
    let (overview, job_id) = edited.map_err(|error| error.renaming("event", field))?;
    Ok(Json(View { job_id, ..overview.into() }))
}

pub async fn delete(
    app: App,
    caller: Caller<WriteTriggers>,
    Id(id): Id<TriggerId>,
) -> Reply<NoContent> {
    app.triggers().delete(&caller.tenant, &id).await?;
    Ok(NoContent)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "RotationFields")]
pub struct Rotation {
    /// How long the old secret signs beside the new, up to 7 days.
    grace_seconds: Option<u64>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "RotatedSecret")]
pub struct Rotated {
    id: TriggerId,
    secret: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    previous_secret_expires_at: Option<Iso>,
}

async fn rotate_secret(
    app: App,
    caller: Caller<WriteTriggers>,
    Id(id): Id<TriggerId>,
    Body(rotation): Body<Rotation>,
) -> Reply<Json<Rotated>> {
    let grace = Duration::from_secs(rotation.grace_seconds.unwrap_or(0));
    let (trigger, secret) = app.triggers().rotate_secret(&caller.tenant, &id, grace).await?;
    let previous_secret_expires_at = trigger.retiring.map(|retiring| Iso(retiring.until));
    Ok(Json(Rotated { id, secret: secret.expose().to_owned(), previous_secret_expires_at }))
}

//! The form that makes or changes a trigger.

use askama::Template;
use axum::response::Response;
use hookline_domain::{
    account::Scope,
    event::{EventPattern, catalog},
    trigger::Trigger,
    value::TriggerId,
    wire::{Profile, RetrySchedule, Wait},
};
use hookline_http::{App, Id, Reply};
use hookline_service::{Error, triggers::TriggerEdit};

use super::{control_fields, triggers::NewSecret};
use crate::{
    fields::Fields,
    render::{page, refusal},
    visit::Visit,
};

#[derive(Template)]
#[template(path = "trigger_form.html")]
struct BodyFormat<'a> {
    visit: &'a Visit,
    /// The trigger, unless it is new.
    id: Option<&'a TriggerId>,
    values: &'a Fields,
    /// The field at fault, and why.
    error: Option<(String, String)>,
}

impl BodyFormat<'_> {
    fn error_of(&self, name: &str) -> Option<&str> {
        self.error
            .as_ref()
            .filter(|(field, _)| field.split(['.', '[']).next() == Some(name))
            .map(|(_, why)| why.as_str())
    }
}

/// What the form says for a retry schedule with no waits, since a blank means the profile's own.
const NO_RETRIES: &str = "none";

fn values_of(trigger: &Trigger) -> Fields {
    fn joined(values: impl IntoIterator<Item: ToString>) -> String {
        Vec::from_iter(values.into_iter().map(|value| value.to_string())).join(", ")
    }
    let waits = trigger.retry_schedule.as_ref().map(|schedule| schedule.retry_policy().waits);
    Fields::from_iter(
        [
            ("name", trigger.name.to_string()),
            ("description", joined(&trigger.description)),
            ("webhook_url", trigger.url.to_string()),
            ("events", joined(trigger.patterns())),
            ("server_id", joined(&trigger.server_id)),
            ("profile", trigger.profile.to_string()),
            (
                "retry_schedule",
                if waits == Some(&[]) {
                    NO_RETRIES.into()
                } else {
                    joined(waits.unwrap_or_default())
                },
            ),
        ]
        .into_iter()
        .chain(control_fields::values_of(&trigger.controls)),
    )
}

fn edit_of(fields: &Fields) -> Result<TriggerEdit, Error> {
    let retry_schedule = match fields.text("retry_schedule") {
        "" => None,
        waits if waits.eq_ignore_ascii_case(NO_RETRIES) => RetrySchedule::try_from(Vec::new()).ok(),
        _ => {
            let waits = Vec::from_iter(
                fields.list::<Wait, Vec<_>>("retry_schedule")?.into_iter().map(u32::from),
            );
            Some(waits.try_into().map_err(|why| Error::invalid("retry_schedule", why))?)
        }
    };
    Ok(TriggerEdit {
        name: Some(fields.required("name")?),
        description: Some(fields.optional("description")?),
        url: Some(fields.required("webhook_url")?),
        patterns: Some(fields.list::<EventPattern, _>("events")?),
        server_id: Some(fields.optional("server_id")?),
        profile: fields.optional("profile")?,
        retry_schedule: Some(retry_schedule),
        status: None,
        controls: control_fields::edit_of(fields)?,
    })
}

/// The form again, as it was filled in, with the refusal beside its field.
fn again(visit: &Visit, id: Option<&TriggerId>, error: Error) -> Reply<Response> {
    let at_fault = match error.clone().renaming("event", "events") {
        // A customer has no key to register names with.
        Error::Invalid { field, why } if visit.is_portal() && field == "events" => {
            (field, why.split_inclusive('?').next().unwrap_or_default().to_owned())
        }
        Error::Invalid { field, why } => (field, why),
        Error::UrlConflict => ("webhook_url".to_owned(), error.to_string()),
        _ => return Err(error.into()),
    };
    refusal(&error.into(), &BodyFormat { visit, id, values: &visit.fields, error: Some(at_fault) })
}

pub async fn blank(visit: Visit) -> Reply<Response> {
    visit.with(Scope::TriggersWrite)?;
    page(&BodyFormat { visit: &visit, id: None, values: &Fields::default(), error: None })
}

pub async fn create(app: App, visit: Visit) -> Reply<Response> {
    let tenant = visit.with(Scope::TriggersWrite)?;
    match async { app.triggers().create(tenant, edit_of(&visit.fields)?, None).await }.await {
        Ok((created, secret)) => page(&NewSecret { visit, trigger: created.trigger, secret }),
        Err(error) => again(&visit, None, error),
    }
}

pub async fn filled(app: App, visit: Visit, Id(id): Id<TriggerId, 1>) -> Reply<Response> {
    let trigger = app.triggers().get(visit.with(Scope::TriggersWrite)?, &id).await?.trigger;
    page(&BodyFormat { visit: &visit, id: Some(&id), values: &values_of(&trigger), error: None })
}

pub async fn save(app: App, visit: Visit, Id(id): Id<TriggerId, 1>) -> Reply<Response> {
    let tenant = visit.with(Scope::TriggersWrite)?;
    match async { app.triggers().edit(tenant, &id, edit_of(&visit.fields)?).await }.await {
        Ok(_) => Ok(visit.go(format_args!("/triggers/{id}?done=saved"))),
        Err(error) => again(&visit, Some(&id), error),
    }
}

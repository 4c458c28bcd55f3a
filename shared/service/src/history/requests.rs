//! Requests are never stored. They are rebuilt from an event and what an attempt recorded.

use hookline_domain::{
    event::{Event, EventData},
    trigger::{MASK, Transform, Trigger},
    wire::{BodyFormat, Header, WebhookUrl},
};
use hookline_platform::{Fault, table::Table};

/// The request that an attempt made.
#[derive(Debug)]
pub struct SentRequest {
    /// Where it went, unless that is too long ago to be known.
    pub url: Option<WebhookUrl>,
    pub headers: Vec<Header>,
    pub body: String,
}

/// Headers of these names, as they are shown.
pub(crate) fn masked(names: &[String]) -> Vec<Header> {
    names.iter().map(|name| (name.clone().into(), MASK.to_owned())).collect()
}

/// An event's body in a format, or why its template makes none.
pub(crate) async fn render_body(
    table: &Table,
    trigger: &Trigger,
    format: &BodyFormat,
    event: &Event,
    data: &EventData,
) -> Result<Result<String, String>, Fault> {
    Ok(Template::of(table, trigger, format).await?.apply(format.profile.body(event, data)))
}

/// What turns an envelope into a body.
pub(crate) enum Template {
    /// The envelope is the body.
    Unset,
    Found(Transform),
    Expired,
}

impl Template {
    pub async fn of(table: &Table, trigger: &Trigger, format: &BodyFormat) -> Result<Self, Fault> {
        let Some(id) = &format.transform else { return Ok(Self::Unset) };
        Ok(table.transform(trigger, id).await?.map_or(Self::Expired, Self::Found))
    }

    /// The body, or why there is none.
    pub fn apply(&self, envelope: String) -> Result<String, String> {
        match self {
            Self::Unset => Ok(envelope),
            Self::Found(transform) => transform.apply(&envelope),
            Self::Expired => Err("the template that it began with has expired".into()),
        }
    }
}

//! Requests are never stored. They are rebuilt from an event and what an attempt recorded.

use hookline_domain::{
    event::{Event, EventData},
    trigger::{MASK, Trigger},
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
    let envelope = format.profile.body(event, data);
    let Some(id) = &format.transform else { return Ok(Ok(envelope)) };
    let transform = table.transform(trigger, id).await?;
    Ok(transform
        .ok_or_else(|| "the template that it began with has expired".to_owned())
        .and_then(|transform| transform.apply(&envelope)))
}

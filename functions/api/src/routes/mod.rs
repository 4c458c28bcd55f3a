//! The handlers, each beside the shapes that it reads and writes.

pub mod connections;
pub mod deliveries;
pub mod endpoints;
pub mod event_types;
pub mod events;
pub mod jobs;
pub mod keys;
pub mod projects;
pub mod triggers;

/// The body of a route that takes no fields.
#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NoFields {}

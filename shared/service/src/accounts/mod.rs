//! Orgs, projects, keys, event types and dashboard sessions.

mod access;
mod directory;
mod event_types;
mod samples;
mod sessions;

pub use self::{access::*, directory::*, event_types::*, sessions::*};

//! Orgs, projects, keys, settings, event types and dashboard sessions.

mod access;
mod directory;
mod event_types;
mod portal_links;
mod project_lists;
mod projects;
mod samples;
mod sessions;
mod settings;

pub use self::{
    access::*, directory::*, event_types::*, portal_links::*, projects::*, sessions::*, settings::*,
};

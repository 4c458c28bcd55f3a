//! A project's pages. Each handler reads its fields, calls a use case, and fills a template.

pub mod connections;
pub mod dead_letters;
pub mod deliveries;
pub mod events;
pub mod overview;
pub mod trigger_form;
pub mod triggers;

//! Who owns data, and who may reach it: orgs, projects, API keys and dashboard logins.

mod api_key;
mod login;
mod project;
mod tenant;
mod web;

pub use self::{api_key::*, login::*, project::*, tenant::*, web::*};

//! Reading events, deliveries and attempts.

mod deliveries;
mod delivery_lists;
mod event_walk;
mod events;
mod projects;
mod requests;
mod triggers;

pub use self::{deliveries::*, delivery_lists::*, events::*, requests::*};
pub(crate) use self::{projects::*, triggers::*};

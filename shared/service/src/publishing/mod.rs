//! Accepting events, callers' and Hookline's own.

mod event_factory;
mod publisher;
mod rules;
mod system_events;

pub use self::publisher::*;
pub(crate) use self::{event_factory::*, rules::*, system_events::*};

//! Reading events, deliveries and attempts.

mod deliveries;
mod events;
mod requests;
mod triggers;

pub(crate) use self::triggers::*;
pub use self::{deliveries::*, requests::*};

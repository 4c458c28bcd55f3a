//! Hookline's rules. Nothing here does I/O or reads a clock: the time and the source of
//! randomness come in as arguments.
//!
//! Each subject imports only from those before it: `value`, `account`, `event`, `wire`,
//! `settings`, `trigger`, `delivery`, `inbound`.

pub mod account;
mod compat;
pub mod delivery;
pub mod event;
pub mod inbound;
pub mod settings;
pub mod trigger;
pub mod value;
pub mod wire;

#[cfg(test)]
mod samples;

#[doc(hidden)]
pub use self::compat::*;

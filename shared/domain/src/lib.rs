//! Hookline's rules. Nothing here does I/O or reads a clock: the time and the source of
//! randomness come in as arguments.

pub mod api_key;
pub mod attempt;
pub mod catalog;
pub mod circuit;
pub mod connection;
pub mod controls;
pub mod cursor;
pub mod delivery;
pub mod egress;
pub mod event;
pub mod event_name;
pub mod health;
pub mod ids;
pub mod inbound;
pub mod job;
pub mod json_text;
pub mod ladder;
pub mod news;
pub mod pass;
pub mod profile;
pub mod provider;
mod schema;
pub mod secret;
pub mod server_id;
pub mod signing;
pub mod subscription;
pub mod tenant;
pub mod text;
pub mod time;
pub mod trigger;
pub mod wake;
pub mod webhook_url;

#[cfg(test)]
mod samples;

/// What is unset is not stored, since each write is billed by the item's size.
fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

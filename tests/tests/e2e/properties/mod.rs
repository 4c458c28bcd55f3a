//! Whatever the API accepts reads back the same, works, and can be deleted. Whatever it refuses
//! gets a 4xx and changes nothing. Inputs are drawn at and near each limit, from a fixed seed.
//!
//! Each request is printed, so a failing test shows the steps that led to it.

mod accounts;
mod connections;
mod event_types;
mod events;
mod inputs;
mod private_controls;
mod run;
mod trigger_inputs;
mod trigger_model;
mod trigger_under_test;
mod triggers;

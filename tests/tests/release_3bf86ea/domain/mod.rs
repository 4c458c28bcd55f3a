//! The public items of `hookline_domain`.

mod accounts;
mod attempts;
mod controls;
mod deliveries;
mod events;
mod ids;
mod inbound;
mod jobs;
mod requests;
mod triggers;
mod values;

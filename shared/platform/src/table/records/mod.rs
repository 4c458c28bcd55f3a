//! One file for each stored kind: its attributes, and how it is read and written.

mod accounts;
mod attempt;
mod call_count;
mod connection;
mod delivery;
mod event;
mod health;
mod idempotency;
mod job;
mod login;
mod pending_fanout;
mod probe;
mod queue_position;
mod rate_limit;
mod receipt;
mod send_batch;
mod trigger;
mod trigger_change;

pub use self::{
    delivery::WatchCursor,
    event::event_in_stream,
    idempotency::Publication,
    queue_position::Position,
    rate_limit::{SlotCounter, SlotKind},
    receipt::Receipt,
    send_batch::Batch,
    trigger_change::{Refusal, TriggerChange},
};

//! One file for each stored kind: its record, and how it is read and written.

mod api_key;
mod attempt;
mod busy_senders;
mod call_count;
mod compat;
mod connection;
mod controls;
mod dedup_key;
mod deferred_fanout;
mod delivery;
mod delivery_lists;
mod due;
mod event;
mod event_type;
mod fanout_task;
mod health;
mod idempotency;
mod job;
mod lease;
mod login;
mod matches;
mod org;
mod pending_fanout;
mod plaintext;
mod project;
mod publishing;
mod queue_position;
mod rate_limit;
mod receipt;
mod request_log;
mod send_batch;
mod subscription;
mod subscription_archive;
mod system_deliveries;
mod trigger;
mod trigger_change;
mod trigger_history;
mod url_reservation;
mod values;

#[doc(hidden)]
pub use self::compat::WatchCursor;
pub use self::{
    busy_senders::{BusySender, SenderShard, TenantDigest},
    deferred_fanout::DeferredFanout,
    due::{Due, DueByKind, DueCursor},
    event::{event_id_in_stream, event_in_stream},
    idempotency::{IdempotencyKey, Publication},
    job::DueJobs,
    matches::Matches,
    plaintext::Plaintext,
    queue_position::Position,
    rate_limit::{SlotCounter, SlotKind},
    receipt::Receipt,
    send_batch::Batch,
    subscription::{Subscriber, SubscriptionPage, SubscriptionRange},
    trigger_change::{Refusal, TriggerChange},
};

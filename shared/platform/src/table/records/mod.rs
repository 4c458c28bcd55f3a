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
mod event_lists;
mod event_type;
mod event_type_variants;
mod event_uid;
mod fanout_task;
mod health;
mod heartbeat;
mod idempotency;
mod ingest_binding;
mod job;
mod kept_reply;
mod key_first;
mod lease;
mod login;
mod matches;
mod org;
mod partial_writes;
mod payload;
mod payload_erasure;
mod payload_expiry;
mod pending_fanout;
mod plaintext;
mod project;
mod project_change;
mod project_lists;
mod publishing;
mod queue_position;
mod rate_limit;
mod receipt;
mod request_log;
mod send_batch;
mod settings;
mod subscription;
mod subscription_archive;
mod subscriptions_changed;
mod system_deliveries;
mod tenant_erasure;
mod trigger;
mod trigger_change;
mod trigger_history;
mod trigger_lists;
mod trigger_uid;
mod url_reservation;
mod values;

#[doc(hidden)]
pub use self::compat::WatchCursor;
pub use self::{
    busy_senders::{BusySender, SenderShard, TenantDigest},
    deferred_fanout::DeferredFanout,
    delivery_lists::StatusList,
    due::{Due, DueByKind, DueCursor},
    event::{event_id_in_stream, event_in_stream},
    event_lists::Tagged,
    event_type_variants::Variants,
    idempotency::{IdempotencyKey, Publication},
    job::DueJobs,
    kept_reply::{ReplyKey, ReplyState},
    matches::Matches,
    partial_writes::Inspection,
    plaintext::Plaintext,
    project_change::ProjectRefusal,
    queue_position::Position,
    rate_limit::{SlotCounter, SlotKind},
    receipt::Receipt,
    send_batch::Batch,
    subscription::{Subscriber, SubscriptionPage, SubscriptionRange, position_past},
    tenant_erasure::Erased,
    trigger_change::{Refusal, TriggerChange},
};

//! The entries of a connection's request log.

use serde::{Deserialize, Serialize};

use crate::value::{EventId, RequestId, word_enum};

word_enum! {
    /// What came of a request to a connection.
    Outcome {
        /// It made at least one event.
        Accepted = "accepted",
        /// All that it told was known already.
        Duplicate = "duplicate",
        /// It came from the provider's sandbox to a live connection, or told nothing.
        Ignored = "ignored",
        /// It was authentic, and could not be understood. Its body is kept.
        Unparseable = "unparseable",
        /// It was not authentic.
        Rejected = "rejected",
        /// It could not be dealt with now, and the provider was asked to send it again.
        Unavailable = "unavailable",
        /// It was authentic, and was refused because it passed a limit.
        TooLarge = "too_large",
    }
}

/// An entry of a connection's request log.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct LoggedRequest {
    /// Its place in the log, which also says when it came. No event has this id.
    pub place: EventId,
    /// The id that the reply carried.
    pub request_id: RequestId,
    pub outcome: Outcome,
    pub reason: Option<String>,
    /// The first of the events that it made.
    pub event_ids: Vec<EventId>,
    /// How many events it made, which can be more than are listed.
    pub event_count: usize,
    /// The start of an unparseable body, in base64.
    pub body: Option<String>,
    /// Whether the body was longer than that.
    pub is_truncated: bool,
}

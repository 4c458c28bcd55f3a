//! Requests that send something outside its retry schedule, as their callers saw them.

use hookline_domain::{
    delivery::Include,
    value::{DeliveryId, EventId, Period, TriggerId},
};

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Action {
    Redeliver(DeliveryId),
    Replay(EventId),
    Recover(TriggerId, Period, Include),
    RetryPending,
    TestFire(TriggerId),
}

/// One try of a call. One that was refused with a 4xx is not kept, since it must do nothing.
#[derive(Debug, Clone)]
pub struct ApiRequest {
    pub invocation: usize,
    pub action: Action,
    /// Whether it got a 2xx. After a 5xx or a timeout it may or may not have taken effect.
    pub was_accepted: bool,
    /// The deliveries that its reply promised.
    pub promised: Vec<DeliveryId>,
}

//! How long events and deliveries are kept and shown.

use std::time::Duration;

use hookline_domain::value::{EventId, Moment, Period};
use hookline_platform::clock::Clock;

/// The retention period, against the clock.
#[derive(Clone, Copy)]
pub(crate) struct Retention<'a> {
    pub clock: &'a dyn Clock,
    pub period: Duration,
}

impl Retention<'_> {
    /// The part of `period` that is within retention.
    pub(crate) fn clamp(&self, period: Period) -> Period {
        period.not_before(self.oldest())
    }

    pub(crate) fn oldest(&self) -> Moment {
        self.clock.now() - self.period + Duration::from_millis(1)
    }

    pub(crate) fn covers(&self, event: EventId) -> bool {
        event.accepted_at() >= self.oldest()
    }
}

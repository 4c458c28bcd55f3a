use std::{
    sync::atomic::{AtomicU64, Ordering},
    time::Duration,
};

use hookline_domain::value::{Moment, millis};
use hookline_platform::clock::Clock;

/// Moves when told to, and by a millisecond at each reading so that no two steps share a moment.
pub struct TestClock(AtomicU64);

impl TestClock {
    pub fn at(start: Moment) -> Self {
        Self(start.millis().into())
    }

    pub fn advance(&self, by: Duration) {
        self.0.fetch_add(millis(by), Ordering::SeqCst);
    }

    pub fn advance_to(&self, moment: Moment) {
        self.0.fetch_max(moment.millis(), Ordering::SeqCst);
    }
}

impl Clock for TestClock {
    fn now(&self) -> Moment {
        Moment::from_millis(self.0.fetch_add(1, Ordering::SeqCst))
    }
}

//! The time, behind a trait so that tests can move it.

use std::time::{SystemTime, UNIX_EPOCH};

use hookline_domain::value::{Moment, millis};

/// Tells the time.
pub trait Clock: Send + Sync {
    fn now(&self) -> Moment;
}

#[derive(Debug, Clone, Copy)]
pub struct SystemClock;

impl Clock for SystemClock {
    fn now(&self) -> Moment {
        Moment::from_millis(SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, millis))
    }
}

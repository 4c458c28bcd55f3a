//! The most attempts that a trigger makes in a second.

use std::{fmt, str::FromStr, time::Duration};

use serde::{Deserialize, Serialize};

use crate::value::{EventId, Invalid, invalid, schemas};

/// The rate that one item keeps. A higher one is shared among several, since an item takes 1,000
/// writes a second.
const RATE_PER_SHARD: f64 = 100.0;

/// Attempts a second.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(try_from = "f64")]
pub struct RateLimit(f64);

impl Eq for RateLimit {}

impl RateLimit {
    /// One that was accepted before. It need only be a rate that slots can be timed by.
    pub fn from_stored(rate: f64) -> Result<Self, Invalid> {
        Duration::try_from_secs_f64(1.0 / rate)
            .map(|_| Self(rate))
            .map_err(|_| invalid!("{rate} is not a rate"))
    }

    pub fn per_second(self) -> f64 {
        self.0
    }

    /// The shard that an event's delivery takes its slot in, and the time between that shard's
    /// slots.
    pub fn shard(self, event: EventId) -> (u8, Duration) {
        let shards = ((self.0 / RATE_PER_SHARD).ceil() as u8).clamp(1, 128).next_power_of_two();
        (event.shard(shards), Duration::from_secs_f64(f64::from(shards) / self.0))
    }
}

impl TryFrom<f64> for RateLimit {
    type Error = Invalid;

    fn try_from(rate: f64) -> Result<Self, Invalid> {
        (0.01..=10_000.0)
            .contains(&rate)
            .then_some(Self(rate))
            .ok_or_else(|| invalid!("must be from 0.01 to 10000 attempts a second"))
    }
}

impl FromStr for RateLimit {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        text.trim().parse().unwrap_or(f64::NAN).try_into()
    }
}

impl fmt::Display for RateLimit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Serialize for RateLimit {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.0.fract() == 0.0 {
            serializer.serialize_u64(self.0 as u64)
        } else {
            serializer.serialize_f64(self.0)
        }
    }
}

schemas! {
    RateLimit => {"type": "number", "minimum": 0.01, "maximum": 10_000}
}

//! Answering wake-up calls with attempts.

mod attempt;
mod batch;
mod breaker;
mod follow_up;
mod health;
mod oauth2;
mod ordering;
mod rate_limit;
mod request;
mod sender;

pub use self::sender::*;
pub(crate) use self::{health::*, oauth2::*, ordering::*, rate_limit::*};

//! From events to deliveries.

mod audience;
mod deferred;
mod deliveries;
mod ordered;
mod run;
mod targets;
mod worker;

pub use self::worker::{Fanout, Interrupted};

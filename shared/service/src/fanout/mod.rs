//! From events to deliveries.

mod audience;
mod ordered;
mod worker;

pub use self::worker::*;

//! The functions' logs.

use tracing::Level;
use tracing_subscriber::{filter::Targets, layer::SubscriberExt, util::SubscriberInitExt};

/// Which lines are kept. Below a warning the SDK and the runtime can print what they carry.
pub fn filter() -> Targets {
    Targets::new().with_target("hookline", Level::INFO).with_default(Level::WARN)
}

/// Writes one JSON object a line, with each field at the top, where Logs Insights finds it.
pub fn write_json() {
    let format = tracing_subscriber::fmt::layer().json().flatten_event(true);
    let format = format.with_current_span(false).with_span_list(false).with_target(false);
    tracing_subscriber::registry().with(format).with(filter()).init();
}

//! The service's log, on a terminal. It goes to standard error, apart from a command's own output.

use std::fmt::Debug;

use tracing::{Event, Metadata, field::Field};
use tracing_subscriber::{
    Layer,
    layer::{Context, Filter, SubscriberExt},
    util::SubscriberInitExt,
};

/// Which of the API's and the dashboard's requests get a line.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Requests {
    All,
    /// A page or a script makes many for each attempt, which would be lost among them.
    Refused,
}

fn is_answered_request(event: &Event) -> bool {
    let mut is_answered = false;
    event.record(&mut |field: &Field, value: &dyn Debug| {
        is_answered |=
            field.name() == "http_status" && format!("{value:?}").starts_with(['2', '3']);
    });
    is_answered && event.metadata().target().starts_with("hookline_http")
}

impl<S> Filter<S> for Requests {
    fn enabled(&self, _: &Metadata, _: &Context<S>) -> bool {
        true
    }

    fn event_enabled(&self, event: &Event, _: &Context<S>) -> bool {
        *self == Self::All || !is_answered_request(event)
    }
}

pub fn to_stderr(requests: Requests) {
    let format = tracing_subscriber::fmt::layer().with_target(false).with_writer(std::io::stderr);
    tracing_subscriber::registry()
        .with(format.with_filter(requests))
        .with(hookline_platform::logs::filter())
        .init();
}

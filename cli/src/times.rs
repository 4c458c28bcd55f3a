//! Times and lengths of time, as people type them.

use std::{str::FromStr, time::Duration};

use hookline_domain::value::{Invalid, Moment, WrittenTime, quoted, written_duration};
use hookline_platform::clock::{Clock, SystemClock};

/// A time in ISO 8601, or how long ago it was.
#[derive(Clone)]
pub struct Past {
    /// As the API takes it, where a date stands for its whole day.
    pub text: String,
    pub first: Moment,
}

impl FromStr for Past {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let length = text.trim().trim_start_matches('-').trim_end_matches("ago");
        let ago =
            if text.trim() == "now" { Some(Duration::ZERO) } else { written_duration(length) };
        match ago.map(|ago| SystemClock.now() - ago) {
            Some(first) => Ok(Self { text: first.to_string(), first }),
            None => Ok(Self { first: absolute(text)?, text: text.to_owned() }),
        }
    }
}

fn absolute(text: &str) -> Result<Moment, Invalid> {
    let time = text
        .parse::<WrittenTime>()
        .map_err(|why| Invalid(format!("{why}, or a length such as 1h or 2d")));
    Ok(time?.first)
}

/// A time in ISO 8601, or how long it is until then.
pub fn future(text: &str) -> Result<Moment, Invalid> {
    written_duration(text).map_or_else(|| absolute(text), |length| Ok(SystemClock.now() + length))
}

/// A number of seconds, or a length with its units.
pub fn seconds(text: &str) -> Result<u64, Invalid> {
    let whole = written_duration(text).filter(|length| length.subsec_nanos() == 0);
    let seconds = text.trim().parse().ok().or(whole.map(|length| length.as_secs()));
    seconds.ok_or_else(|| {
        Invalid(format!("{} is not whole seconds; write it like 90, 5m or 1h", quoted(text)))
    })
}

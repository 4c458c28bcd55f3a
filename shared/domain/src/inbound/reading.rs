//! What a provider makes of an authentic request.

use super::{Lookup, Notice};

/// What an authentic request tells.
#[derive(Debug)]
pub enum Reading {
    /// Everything.
    Notices(Vec<Notice>),
    /// Only what to ask the provider's API about.
    Lookups {
        lookups: Vec<Lookup>,
        /// Whether the request says that it is from the provider's sandbox.
        is_sandbox: bool,
    },
}

impl From<Notice> for Reading {
    fn from(notice: Notice) -> Self {
        Self::Notices(vec![notice])
    }
}

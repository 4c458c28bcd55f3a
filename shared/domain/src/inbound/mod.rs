//! What the providers are built from: ways to check a request, and to read what it tells.

mod check;
pub(crate) mod jose;
mod json;
pub(crate) mod keys;
mod lookup;
pub(crate) mod money;
pub(crate) mod notice;
mod proof;

pub use self::{
    check::{Check, Scheme, Verification},
    json::Document,
    lookup::Lookup,
    notice::Notice,
    proof::{Authentic, Rejection},
};
pub(crate) use self::{
    json::Json,
    lookup::TokenIn,
    proof::{PATIENT, PROMPT, Proof, Verdict, decodings},
};

/// A request from a provider, as it arrived.
#[derive(Debug, Clone, Copy)]
pub struct Request<'a> {
    /// Its headers.
    pub headers: &'a [(String, String)],
    /// Its query, not yet decoded.
    pub query: &'a str,
    /// Its body.
    pub body: &'a [u8],
}

impl Request<'_> {
    pub(crate) fn header(&self, name: &str) -> Option<&str> {
        let found = self.headers.iter().find(|(own, _)| own.eq_ignore_ascii_case(name));
        found.map(|(_, value)| value.trim()).filter(|value| !value.is_empty())
    }

    pub(crate) fn parameter(&self, name: &str) -> Option<String> {
        let found = url::form_urlencoded::parse(self.query.as_bytes()).find(|(own, _)| own == name);
        found.map(|(_, value)| value.trim().to_owned()).filter(|value| !value.is_empty())
    }
}

/// An authentic request that cannot be understood.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Unparseable(pub(crate) String);

/// What an authentic request tells.
#[derive(Debug)]
pub enum Reading {
    /// Everything.
    Notices(Vec<Notice>),
    /// Only what to ask the provider's API about.
    Lookups {
        /// The questions.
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

//! Headers of outbound requests.

use std::borrow::Cow;

/// What Hookline calls itself in a request.
pub const USER_AGENT: &str = "Hookline/1";

/// A header of an outbound request, with its name spelled as it is sent.
pub type Header = (Cow<'static, str>, String);

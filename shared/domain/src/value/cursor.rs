//! Places in lists, as callers see them.

use std::{fmt, str::FromStr};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};

use super::{Invalid, invalid, schemas};

const FORMAT: &str = "1:";

/// A position in a list, opaque to callers.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Cursor(pub String);

impl fmt::Display for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&BASE64_URL_SAFE_NO_PAD.encode([FORMAT, &self.0].concat()))
    }
}

impl FromStr for Cursor {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let decoded = BASE64_URL_SAFE_NO_PAD
            .decode(text)
            .ok()
            .and_then(|bytes| String::from_utf8(bytes).ok());
        let position = decoded.as_deref().and_then(|text| text.strip_prefix(FORMAT));
        position
            .filter(|position| {
                (1..=256).contains(&position.len())
                    && position.bytes().all(|b| b.is_ascii_graphic())
            })
            .map(|position| Self(position.to_owned()))
            .ok_or_else(|| {
                invalid!("is not one that this API gave; pass a reply's next_cursor unchanged")
            })
    }
}

schemas! {
    Cursor => {"type": "string"}
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::samples::seeded())]

        #[test]
        fn a_cursor_needs_no_escaping_and_reads_back_as_written(position in "[!-~]{1,256}") {
            let text = Cursor(position.clone()).to_string();
            prop_assert!(text.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_".contains(&b)));
            prop_assert_eq!(text.parse(), Ok(Cursor(position)));
        }

        #[test]
        fn whatever_reads_as_a_cursor_is_one_that_could_have_been_given(text in "(MTp)?[a-zA-Z0-9=é ]{0,6}") {
            prop_assert!(text.parse::<Cursor>().ok().is_none_or(|cursor| cursor.to_string() == text));
        }
    }
}

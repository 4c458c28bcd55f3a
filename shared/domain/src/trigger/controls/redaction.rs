//! Masking private values in a response. A receiver that repeats its request, in an error page or a
//! debugging echo, would otherwise put them in the table and show them to every reader.

use std::{collections::BTreeSet, ops::Range};

use base64::{
    Engine,
    prelude::{BASE64_STANDARD_NO_PAD, BASE64_URL_SAFE_NO_PAD},
};
use memchr::memmem;

use super::{MASK, escapes::Unescaped};
use crate::wire::{Excerpt, Response, kept_bytes};

/// Text this long is not found by chance.
const DISTINCT: usize = 8;

/// The shortest password that is masked even inside a word, and the shortest header value that is
/// masked at all.
const SHORT: usize = 4;

/// The shortest start of a value that is masked where a response was cut.
const SHORTEST_START: usize = 3;

/// One way in which a private value may be written, in lower case.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Spelling {
    bytes: Vec<u8>,
    /// Whether it counts only with no letter or digit next to it.
    is_word: bool,
}

/// The private values to mask in a response.
#[derive(Clone, Default)]
pub struct Redactor(BTreeSet<Spelling>);

impl Redactor {
    /// Adds a password or another secret, however short.
    pub fn add_secret(&mut self, secret: &str) {
        self.add_value(secret, secret.len() < SHORT);
    }

    /// Adds a header's value, and each longer part of it, such as a token or a cookie.
    pub fn add_header(&mut self, value: &str) {
        if value.len() >= SHORT {
            self.add_value(value, value.len() < DISTINCT);
        }
        let parts =
            value.split([' ', ';', ',', '=', '"', '\\']).filter(|part| part.len() >= DISTINCT);
        parts.for_each(|part| self.add_spelling(part.into(), false));
    }

    fn add_value(&mut self, value: &str, is_word: bool) {
        let bytes = value.as_bytes();
        // A form writes a space as `+`. The others are what mixing up UTF-8 and Latin-1 gives.
        let unknown = value.replace(|c: char| !c.is_ascii(), "\u{fffd}");
        let as_latin1 = String::from_iter(bytes.iter().copied().map(char::from));
        let in_latin1 = value.chars().map(|c| u8::try_from(c).unwrap_or(b'?')).collect();
        for text in [
            bytes.into(),
            value.replace(' ', "+").into(),
            unknown.into(),
            as_latin1.into(),
            in_latin1,
        ] {
            self.add_spelling(text, is_word);
        }
        for encoded in base64_spellings(bytes).chain([hex::encode(bytes)]) {
            if encoded.len() >= DISTINCT {
                self.add_spelling(encoded.into(), false);
            }
        }
    }

    fn add_spelling(&mut self, bytes: Vec<u8>, is_word: bool) {
        if !bytes.is_empty() {
            self.0.insert(Spelling { bytes: bytes.to_ascii_lowercase(), is_word });
        }
    }

    /// Masks every private value in the response's body, which stays within the size that is kept.
    pub fn redact(&self, response: &mut Response) {
        let Excerpt { text, truncated } = &response.body;
        let mut found = Vec::new();
        for unescaped in Unescaped::all_of(text) {
            for spelling in &self.0 {
                let cut_off = truncated.then(|| spelling.cut_off_in(&unescaped.bytes)).flatten();
                let ranges = spelling.found_in(&unescaped.bytes).chain(cut_off);
                found.extend(
                    ranges
                        .map(|range| unescaped.offsets[range.start]..unescaped.offsets[range.end]),
                );
            }
        }
        if !found.is_empty() {
            response.body = Excerpt::new(
                masked(text, found).as_bytes(),
                kept_bytes(response.status),
                !truncated,
            );
        }
    }
}

impl Spelling {
    fn found_in(&self, text: &[u8]) -> impl Iterator<Item = Range<usize>> {
        let is_letter = |at: Option<usize>| {
            at.and_then(|at| text.get(at)).is_some_and(u8::is_ascii_alphanumeric)
        };
        let stands_alone = move |range: &Range<usize>| {
            !is_letter(range.start.checked_sub(1)) && !is_letter(Some(range.end))
        };
        let ranges =
            memmem::find_iter(text, &self.bytes).map(|start| start..start + self.bytes.len());
        ranges.filter(move |range| !self.is_word || stands_alone(range))
    }

    /// Its start at the end of a text that was cut, perhaps in the middle of an escape or a
    /// character.
    fn cut_off_in(&self, text: &[u8]) -> Option<Range<usize>> {
        const LONGEST_ESCAPE: usize = 12;
        let is_end = |end: &usize| text.get(*end).is_none_or(|byte| b"%\\&\xef".contains(byte));
        let start_before = |end: usize| {
            let mut starts =
                end.saturating_sub(self.bytes.len())..=end.checked_sub(SHORTEST_START)?;
            starts.find(|start| {
                text[*start] == self.bytes[0] && self.bytes.starts_with(&text[*start..end])
            })
        };
        let ends = (text.len().saturating_sub(LONGEST_ESCAPE)..=text.len()).filter(is_end);
        Some(ends.filter_map(start_before).min()?..text.len())
    }
}

/// In base64 a value has three spellings, by how many bytes come before it. Each is given without
/// the characters that it shares with its neighbours.
fn base64_spellings(value: &[u8]) -> impl Iterator<Item = String> {
    (0..3).flat_map(move |before: usize| {
        let padded = [&[0; 2][..before], value].concat();
        let own = (before * 8).div_ceil(6)..padded.len() * 8 / 6;
        [BASE64_STANDARD_NO_PAD, BASE64_URL_SAFE_NO_PAD].map(|alphabet| {
            alphabet.encode(&padded).get(own.clone()).unwrap_or_default().to_owned()
        })
    })
}

/// The text with one mask for each run of ranges that overlap.
fn masked(text: &str, mut ranges: Vec<Range<usize>>) -> String {
    ranges.sort_by_key(|range| range.start);
    let (mut masked, mut done) = (String::new(), 0);
    for range in ranges {
        let start = text.floor_char_boundary(range.start);
        if start >= done {
            masked.extend([&text[done..start], MASK]);
        }
        done = done.max(text.ceil_char_boundary(range.end));
    }
    masked + &text[done..]
}

#[cfg(test)]
mod tests {
    use super::*;

    const PASSWORD: &str = "hunt/er \"é\"&%41<😀>";

    fn redacted(secret: &str, text: &str, truncated: bool) -> String {
        let mut response = Response {
            status: 500,
            retry_after: None,
            body: Excerpt { text: text.into(), truncated },
        };
        let mut redactor = Redactor::default();
        redactor.add_secret(secret);
        redactor.redact(&mut response);
        response.body.text
    }

    fn spellings() -> Vec<String> {
        let form = String::from_iter(url::form_urlencoded::byte_serialize(PASSWORD.as_bytes()));
        vec![
            PASSWORD.to_owned(),
            PASSWORD.to_ascii_uppercase(),
            r#"hunt\/er \"\u00e9\"\u0026%41<\ud83d\ude00>"#.to_owned(),
            r#"hunt/er \\\"é\\\"&%41<😀>"#.to_owned(),
            "hunt/er &quot;&#233;&#x22;&amp;%41&lt;😀&gt;".to_owned(),
            r#"hunt/er "\xc3\xa9"&%41<\xf0\x9f\x98\x80>"#.to_owned(),
            PASSWORD.bytes().map(char::from).collect(),
            PASSWORD.replace('/', "/\r\n"),
            hex::encode_upper(PASSWORD),
            form.replace('%', "%25"),
            form,
        ]
    }

    #[test]
    fn a_secret_is_masked_however_it_is_escaped() {
        for spelling in spellings() {
            assert_eq!(
                redacted(PASSWORD, &format!("bad login:{spelling}."), false),
                "bad login:********.",
                "{spelling}"
            );
        }
    }

    #[test]
    fn the_start_of_a_secret_is_masked_wherever_the_response_was_cut() {
        for spelling in spellings() {
            for cut in (8..spelling.len()).filter(|cut| spelling.is_char_boundary(*cut)) {
                assert_eq!(
                    redacted(PASSWORD, &format!("got {}", &spelling[..cut]), true),
                    "got ********",
                    "{spelling} at {cut}"
                );
            }
        }
    }

    #[test]
    fn a_secret_is_masked_in_base64_wherever_it_begins() {
        for before in ["", "a", "ab", "user:"] {
            let encoded = BASE64_STANDARD_NO_PAD.encode(format!("{before}{PASSWORD}!"));
            let shown = redacted(PASSWORD, &encoded, false).replace(MASK, "");
            assert!(shown.len() <= (before.len() + 1) * 4 / 3 + 3, "{shown}");
        }
    }

    #[test]
    fn a_very_short_secret_is_masked_only_where_it_stands_alone() {
        assert_eq!(redacted("p", "password of ana:p", false), "password of ana:********");
    }

    #[test]
    fn masks_never_take_a_response_past_the_size_that_is_kept() {
        assert_eq!(redacted("p", &"p ".repeat(8000), false).len(), kept_bytes(500));
    }
}

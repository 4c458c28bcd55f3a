//! Undoing the escapes that a receiver may have written a value with, while keeping track of where
//! each byte came from.

/// What an escape at the start of some bytes stands for, and how long it is.
type Unescape = fn(&[u8]) -> Option<(Vec<u8>, usize)>;

const KINDS: [Unescape; 4] = [percent, backslash, entity, filler];

/// Some text with escapes undone, in lower case.
pub(super) struct Unescaped {
    pub bytes: Vec<u8>,
    /// Where in the original each byte began, and lastly the original's length.
    pub offsets: Vec<usize>,
}

impl Unescaped {
    /// The text as it is, with each kind of escape undone, and with each pair of kinds, as for a
    /// URL in a JSON string. Undoing all kinds at once would spoil a value that itself looks like
    /// an escape.
    pub fn all_of(text: &str) -> Vec<Self> {
        let mut all = vec![Self { bytes: text.into(), offsets: (0..=text.len()).collect() }];
        let mut deepest = 0;
        for _ in 0..2 {
            let deeper =
                all[deepest..].iter().flat_map(|outer| KINDS.map(|kind| outer.without(kind)));
            let deeper = Vec::from_iter(deeper.flatten());
            deepest = all.len();
            all.extend(deeper);
        }
        // JSON in a JSON string can go deeper than a pair.
        let nested =
            std::iter::successors(all[0].without(backslash), |outer| outer.without(backslash));
        all.extend(Vec::from_iter(nested.skip(2).take(2)));
        all.iter_mut().for_each(|one| one.bytes.make_ascii_lowercase());
        all
    }

    /// It gives `None` if there is no escape of that kind.
    fn without(&self, kind: Unescape) -> Option<Self> {
        let (mut bytes, mut offsets, mut at) = (Vec::new(), Vec::new(), 0);
        while let Some(&byte) = self.bytes.get(at) {
            let length = match kind(&self.bytes[at..]) {
                Some((meant, length)) => {
                    bytes.extend(meant);
                    length
                }
                None => {
                    bytes.push(byte);
                    1
                }
            };
            offsets.resize(bytes.len(), self.offsets[at]);
            at += length;
        }
        offsets.push(self.offsets[at]);
        (bytes != self.bytes).then_some(Self { bytes, offsets })
    }
}

fn number(digits: &[u8], radix: u32) -> Option<u32> {
    u32::from_str_radix(str::from_utf8(digits).ok()?, radix).ok()
}

fn utf8(code: u32) -> Option<Vec<u8>> {
    Some(char::from_u32(code)?.to_string().into_bytes())
}

fn percent(text: &[u8]) -> Option<(Vec<u8>, usize)> {
    Some((vec![number(text.strip_prefix(b"%")?.get(..2)?, 16)?.try_into().ok()?], 3))
}

/// As in JSON, and in the strings that most languages print.
fn backslash(text: &[u8]) -> Option<(Vec<u8>, usize)> {
    let unit = |at: usize| number(text.get(at..at + 6)?.strip_prefix(b"\\u")?, 16);
    let byte = match text.strip_prefix(b"\\")?.first()? {
        b'u' => {
            return match (unit(0)?, unit(6)) {
                (high @ 0xd800..0xdc00, Some(low @ 0xdc00..0xe000)) => {
                    Some((utf8(0x10000 + ((high - 0xd800) << 10) + (low - 0xdc00))?, 12))
                }
                (code, _) => Some((utf8(code)?, 6)),
            };
        }
        b'U' => return Some((utf8(number(text.get(2..10)?, 16)?)?, 10)),
        b'x' => return Some((vec![number(text.get(2..4)?, 16)?.try_into().ok()?], 4)),
        b'b' => 0x08,
        b'f' => 0x0c,
        b'n' => b'\n',
        b'r' => b'\r',
        b't' => b'\t',
        other => *other,
    };
    Some((vec![byte], 2))
}

/// As in HTML. Any other name, such as `&eacute;`, stands for an unknown character.
fn entity(text: &[u8]) -> Option<(Vec<u8>, usize)> {
    let rest = text.strip_prefix(b"&")?;
    let name = &rest[..rest.iter().take(10).position(|byte| *byte == b';')?];
    let code = match name {
        b"amp" => '&'.into(),
        b"lt" => '<'.into(),
        b"gt" => '>'.into(),
        b"quot" => '"'.into(),
        b"apos" => '\''.into(),
        [b'#', b'x' | b'X', digits @ ..] => number(digits, 16)?,
        [b'#', digits @ ..] => number(digits, 10)?,
        _ if name.iter().all(u8::is_ascii_alphabetic) => char::REPLACEMENT_CHARACTER.into(),
        _ => return None,
    };
    Some((utf8(code)?, name.len() + 2))
}

/// What wrapping lines, or UTF-16, puts between characters.
fn filler(text: &[u8]) -> Option<(Vec<u8>, usize)> {
    matches!(text.first(), Some(0 | b'\r' | b'\n')).then(|| (Vec::new(), 1))
}

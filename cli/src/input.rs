//! Files and standard input, as people save them.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, IsTerminal, Read},
    path::Path,
    str::FromStr,
};

use anyhow::{Context, bail, ensure};
use encoding_rs_io::DecodeReaderBytesBuilder;
use serde_json::value::RawValue;

/// The API takes no longer request.
pub const MAX_TEXT: usize = 4 * 1024 * 1024;

/// A file's bytes, or for `-` those of standard input.
pub fn open(path: &Path) -> anyhow::Result<Box<dyn Read + Send>> {
    if path != "-" {
        return Ok(Box::new(File::open(path).with_context(|| format!("cannot read {path:?}"))?));
    }
    if io::stdin().is_terminal() {
        eprintln!("Reading standard input, until Ctrl-D.");
    }
    Ok(Box::new(io::stdin()))
}

/// The same in UTF-8, with no byte-order mark. Without a mark the bytes pass unchanged, for [`text`] to judge.
pub fn open_text(path: &Path) -> anyhow::Result<BufReader<impl Read + Send + use<>>> {
    let decoded =
        DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(open(path)?);
    let mut reader = BufReader::with_capacity(256 * 1024, decoded);
    let start = reader.fill_buf().with_context(|| format!("cannot read {path:?}"))?;
    ensure!(
        !start.iter().take(4).any(|byte| *byte == 0),
        "{path:?} looks like UTF-16 without a byte-order mark, or UTF-32; save it as UTF-8"
    );
    Ok(reader)
}

pub fn text(bytes: &[u8]) -> anyhow::Result<&str> {
    ensure!(bytes.len() <= MAX_TEXT, "is too long; the limit is 4 MiB");
    std::str::from_utf8(bytes).ok().context("is not valid UTF-8; save it as UTF-8")
}

/// A whole text file.
pub fn read(path: &Path) -> anyhow::Result<String> {
    let mut bytes = Vec::new();
    open_text(path)?
        .take(MAX_TEXT as u64 + 1)
        .read_to_end(&mut bytes)
        .with_context(|| format!("cannot read {path:?}"))?;
    Ok(text(&bytes).with_context(|| format!("{path:?}"))?.to_owned())
}

/// An argument that is its own text, or `@FILE`. `@@` stands for a first `@`.
#[derive(Clone)]
pub struct Text(pub String);

impl FromStr for Text {
    type Err = String;

    fn from_str(argument: &str) -> Result<Self, String> {
        match argument.strip_prefix('@') {
            Some(path) if !path.starts_with('@') => {
                read(path.as_ref()).map(Self).map_err(|why| format!("{why:#}"))
            }
            rest => Ok(Self(rest.unwrap_or(argument).to_owned())),
        }
    }
}

/// The same for a secret, which no error repeats. It loses the line break that ends a file.
pub fn secret(argument: &str, what: &str) -> anyhow::Result<String> {
    let Text(text) = argument.parse().ok().with_context(|| {
        format!(
            "{what}: cannot read the file named after @; write @@ for a first @ of the value itself"
        )
    })?;
    Ok(text.trim_end_matches(['\r', '\n']).to_owned())
}

impl Text {
    /// It as one JSON value, with its bytes kept.
    pub fn json(&self, what: &str) -> anyhow::Result<Box<RawValue>> {
        match serde_json::from_str(&self.0) {
            Ok(json) => Ok(json),
            Err(why) => bail!("{what} is not valid JSON: {why}"),
        }
    }
}

/// An argument such as `name=value` or `Name: value`, whose value may be `@FILE`. No error repeats it, since it may be a secret.
pub fn pair(argument: &str, separator: char, what: &str) -> anyhow::Result<(String, String)> {
    let (name, value) = argument
        .split_once(separator)
        .with_context(|| format!("write {what} as NAME{separator}VALUE"))?;
    let value = secret(value.trim(), what)?;
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}

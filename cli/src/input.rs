//! Files and standard input, as people save them.

use std::{
    convert::Infallible,
    fs::File,
    io::{self, BufRead, BufReader, IsTerminal, Read},
    path::{Path, PathBuf},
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
pub struct Text {
    pub text: String,
    /// Whether it has no `@`, and yet a file has it for a name.
    names_a_file: bool,
}

const FORGOTTEN: &str = "a file has this name; to read that file, write @ before it";

impl FromStr for Text {
    type Err = String;

    fn from_str(argument: &str) -> Result<Self, String> {
        match argument.strip_prefix('@') {
            // An empty value clears a setting, which is never what an empty file means.
            Some(path) if !path.starts_with('@') => match read(path.as_ref()) {
                Ok(text) if text.trim().is_empty() => Err(format!("{path:?} is empty")),
                text => text.map(Self::literal).map_err(|why| format!("{why:#}")),
            },
            Some(rest) => Ok(Self::literal(rest.to_owned())),
            None => {
                Ok(Self { text: argument.to_owned(), names_a_file: Path::new(argument).is_file() })
            }
        }
    }
}

/// The same for a secret, which no error repeats. It loses the line break that ends a file.
pub fn secret(argument: &str, what: &str) -> anyhow::Result<String> {
    let Text { text, names_a_file } = argument.parse().ok().with_context(|| {
        format!("{what}: cannot read the file named after @, or it is empty; write @@ for a first @ of the value itself")
    })?;
    if names_a_file {
        eprintln!("hookline: {what} is taken as text, but {FORGOTTEN}");
    }
    Ok(text.trim_end_matches(['\r', '\n']).to_owned())
}

impl Text {
    /// It is no `From<String>`, which clap would use in place of `FromStr`.
    pub fn literal(text: String) -> Self {
        Self { text, names_a_file: false }
    }

    /// It as one JSON value, with its bytes kept.
    pub fn json(&self, what: &str) -> anyhow::Result<Box<RawValue>> {
        match serde_json::from_str(&self.text) {
            Ok(json) => Ok(json),
            Err(_) if self.names_a_file => bail!("{what} is not valid JSON, but {FORGOTTEN}"),
            Err(why) => bail!("{what} is not valid JSON: {why}"),
        }
    }

    /// It as a template, which a file's name never is.
    pub fn template(self, what: &str) -> anyhow::Result<String> {
        ensure!(!self.names_a_file, "{what} is no template, but {FORGOTTEN}");
        Ok(self.text)
    }
}

/// An argument that always names a file. It may have an `@` before it, as the others do.
pub fn file(argument: &str) -> Result<PathBuf, Infallible> {
    let without_at = argument.strip_prefix('@').filter(|_| !Path::new(argument).exists());
    Ok(without_at.unwrap_or(argument).into())
}

/// An argument such as `name=value` or `Name: value`, whose value may be `@FILE`. No error repeats it, since it may be a secret.
pub fn pair(argument: &str, separator: char, what: &str) -> anyhow::Result<(String, String)> {
    let (name, value) = argument
        .split_once(separator)
        .with_context(|| format!("write {what} as NAME{separator}VALUE"))?;
    let value = secret(value.trim(), what)?;
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}

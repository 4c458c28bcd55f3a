//! Templates that make a request's body from its envelope.

use std::{collections::HashMap, fmt::Write, str::FromStr, sync::Arc};

use minijinja::{Error, ErrorKind, Value, value::ValueKind};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::sandbox;
use crate::value::{Invalid, Node, invalid};

const MAX_TEMPLATE: usize = 16 * 1024;
const MAX_BODY: usize = 512 * 1024;

/// A MiniJinja template. Each value in it is written as JSON, with its quotes.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Transform(String);

/// How the envelope spelled each float, so that `1.10` and a long decimal come out as they went in.
/// It is `None` where two spellings are the same float.
type Spellings = HashMap<u64, Option<Box<str>>>;

fn value_of(node: Node, spellings: &mut Spellings) -> Value {
    match node {
        Node::Null => Value::from(()),
        Node::Bool(flag) => flag.into(),
        Node::Text(text) => text.into(),
        Node::Number(digits) if let Ok(whole) = digits.parse::<i64>() => whole.into(),
        Node::Number(digits) if let Ok(whole) = digits.parse::<i128>() => whole.into(),
        Node::Number(digits) => {
            let float: f64 = digits.parse().unwrap_or_default();
            spellings
                .entry(float.to_bits())
                .or_insert_with(|| Some(digits.clone()))
                .take_if(|first| *first != digits);
            float.into()
        }
        Node::List(items) => {
            Vec::from_iter(items.into_iter().map(|item| value_of(item, spellings))).into()
        }
        Node::Object(fields) => Value::from_pairs(Vec::from_iter(
            fields.into_iter().map(|(name, value)| (name, value_of(value, spellings))),
        )),
    }
}

fn write_json(out: &mut impl Write, value: &Value, spellings: &Spellings) -> Result<(), Error> {
    let cannot = |what: &str| {
        Error::new(ErrorKind::InvalidOperation, format!("{what} cannot be written as JSON"))
    };
    let text = |value: &Value| serde_json::Value::from(value.to_string());
    match value.kind() {
        ValueKind::Undefined | ValueKind::None => out.write_str("null")?,
        ValueKind::Bool => write!(out, "{}", value.is_true())?,
        // What `tojson` and `safe` give is JSON already.
        ValueKind::String if value.is_safe() => write!(out, "{value}")?,
        ValueKind::String => write!(out, "{}", text(value))?,
        ValueKind::Number if value.is_integer() => write!(out, "{value}")?,
        ValueKind::Number => match f64::try_from(value.clone())? {
            float if let Some(Some(digits)) = spellings.get(&float.to_bits()) => {
                out.write_str(digits)?
            }
            float => write!(
                out,
                "{}",
                serde_json::Number::from_f64(float).ok_or_else(|| cannot("infinity"))?
            )?,
        },
        kind @ (ValueKind::Map | ValueKind::Seq | ValueKind::Iterable) => {
            let is_map = kind == ValueKind::Map;
            out.write_char(if is_map { '{' } else { '[' })?;
            for (position, mut item) in value.try_iter()?.enumerate() {
                out.write_str(if position > 0 { "," } else { "" })?;
                if is_map {
                    write!(out, "{}:", text(&item))?;
                    item = value.get_item(&item)?;
                }
                write_json(out, &item, spellings)?;
            }
            out.write_char(if is_map { '}' } else { ']' })?;
        }
        _ => return Err(cannot("this kind of value")),
    }
    Ok(())
}

fn explain(error: &Error) -> String {
    let what = match (error.kind(), error.detail()) {
        (ErrorKind::OutOfFuel, _) => "it takes too much work or memory".to_owned(),
        (kind, Some(detail)) => format!("{kind}: {}", String::from_iter(detail.chars().take(200))),
        (kind, None) => kind.to_string(),
    };
    format!("line {}: {what}", error.line().unwrap_or(1))
}

impl Transform {
    /// One that was accepted before. No rule for input applies.
    pub fn from_stored(text: String) -> Self {
        Self(text)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// What deliveries and attempts name it by.
    pub fn id(&self) -> String {
        hex::encode(&Sha256::digest(&self.0)[..8])
    }

    fn render(&self, envelope: Node) -> Result<String, Error> {
        let (mut environment, mut spellings) = (sandbox::environment(), Spellings::new());
        let (context, spellings) = (value_of(envelope, &mut spellings), Arc::new(spellings));
        let for_filter = spellings.clone();
        environment.add_filter("tojson", move |value: Value| {
            let mut json = String::new();
            write_json(&mut json, &value, &for_filter).map(|()| Value::from_safe_string(json))
        });
        environment.set_formatter(move |out, _, value| write_json(out, value, &spellings));
        sandbox::render(&environment, &self.0, context)
    }

    /// The body for an envelope, or why there is none. It is the same each time.
    pub fn apply(&self, envelope: &str) -> Result<String, String> {
        let body = self
            .render(Node::parse(envelope).map_err(|why| why.to_string())?)
            .map_err(|error| explain(&error))?;
        if body.len() > MAX_BODY {
            return Err(format!("it gave {} bytes; the limit is 512 KiB", body.len()));
        }
        match serde_json::from_str::<serde::de::IgnoredAny>(&body) {
            Ok(_) => Ok(body),
            Err(why) => Err(format!(
                "what it gave is not JSON ({why}); a value brings its own quotes, so join text with ~ inside the braces"
            )),
        }
    }
}

impl FromStr for Transform {
    type Err = Invalid;

    /// Refuses what is wrong whatever the payload. The rest shows in a preview.
    fn from_str(text: &str) -> Result<Self, Invalid> {
        use ErrorKind::{BadEscape, SyntaxError, UnknownFilter, UnknownFunction, UnknownTest};
        if text.len() > MAX_TEMPLATE {
            return Err(invalid!("is too long; the limit is 16 KiB"));
        }
        let transform = Self(text.to_owned());
        match transform.render(Node::Object(vec![("data".into(), Node::Object(Vec::new()))])) {
            Err(error)
                if matches!(
                    error.kind(),
                    SyntaxError | BadEscape | UnknownFilter | UnknownTest | UnknownFunction
                ) =>
            {
                Err(Invalid(explain(&error)))
            }
            _ => Ok(transform),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ENVELOPE: &str = r#"{"type": "a.b", "data": {"z": "say \"hi\"\n", "id": 1152921506151679042, "f": 1.10, "l": [true, null, 1e999]}}"#;

    fn apply(template: &str) -> Result<String, String> {
        template.parse::<Transform>().map_err(|why| format!("refused: {why}"))?.apply(ENVELOPE)
    }

    #[test]
    fn values_are_written_as_json_and_numbers_keep_their_digits() {
        for (template, body) in [
            (
                "{{ data }}",
                r#"{"z":"say \"hi\"\n","id":1152921506151679042,"f":1.10,"l":[true,null,1e999]}"#,
            ),
            (r#"{"text": {{ type|upper ~ ": " ~ data.z }}}"#, r#"{"text": "A.B: say \"hi\"\n"}"#),
            (
                "[{{ data.f }}, {{ data.f * 2 }}, {{ data.id + 1 }}, {{ data.none }}]",
                "[1.10, 2.2, 1152921506151679043, null]",
            ),
            (
                "{{ ('%.2f'|format(data.f) if data.l[0] and not data.none else 0, data.l|length > 9 or data['id']) }}",
                r#"["1.10",1152921506151679042]"#,
            ),
            ("{{ {'a': [type], 'b': data.l[:1]} }}", r#"{"a":["a.b"],"b":[true]}"#),
            (
                "[{% for n in range(2) %}{{ n }}{% if not loop.last %},{% endif %}{% endfor %},{{ type|tojson }}]",
                r#"[0,1,"a.b"]"#,
            ),
        ] {
            assert_eq!(apply(template).as_deref(), Ok(body));
        }
    }

    #[test]
    fn a_template_that_is_wrong_or_greedy_is_stopped_with_its_place() {
        for (template, words) in [
            ("{\n{{ data. }}", "refused: line 2: syntax error"),
            ("{{ type|shout }}", "refused: line 1: unknown filter"),
            (&"x".repeat(16_385), "refused: is too long"),
            ("\n\n{{ data.none.deeper }}", "line 3: undefined value"),
            (r#"{"text": "Got {{ type }}"}"#, "a value brings its own quotes"),
            ("{{ 'x' * 99999999 }}", "too much work or memory"),
            (
                "{% for a in range(9999) %}{% for b in range(9999) %}{% endfor %}{% endfor %}",
                "too much work or memory",
            ),
            ("{% set n = namespace(v=1) %}{% set n.v = n %}", "refused: line 1: unknown function"),
            (
                &["{% set a = [a, a] %}".repeat(40), "{{ a == a }}".into()].concat(),
                "too much work or memory",
            ),
            (&"{% set a = [a] %}".repeat(400), "too much work or memory"),
            ("{{ [[data] * 9999] * 9999 }}", "too much work or memory"),
            (
                &format!("{{{{ {0} == {0} }}}}", "[".repeat(30) + "1" + &"] * 9".repeat(30)),
                "too much work or memory",
            ),
            (
                "{% for _ in range(9999) %}{{ range(99999) == range(99999) }}{% endfor %}",
                "too much work or memory",
            ),
            ("{% for a in [1] recursive %}{{ loop([a]) }}{% endfor %}", "line 1"),
            ("{{ '%999999999d'|format(1) }}", "line 1"),
            ("{{ 'a\\nb'|indent(999999999) }}", "line 1"),
            ("{{ [1]|tojson(indent=9999999999) }}", "line 1"),
            (&format!("{{{{ {}type }}}}", "-".repeat(3990)), "line 1"),
            (&format!("{{{{ data{} }}}}", ".a".repeat(1990)), "line 1"),
            (
                &format!("{{{{ {}1 }}}}", "-".repeat(9000)),
                "refused: line 1: syntax error: it has over 4000",
            ),
            ("{{ 'x' * 600000 }}", "the limit is 512 KiB"),
        ] {
            let why = apply(template).unwrap_err();
            assert!(why.contains(words), "{template}: {why}");
        }
    }
}

//! From JSON to a template's values, and back.

use std::{collections::HashMap, fmt::Write};

use minijinja::{Error, ErrorKind, Value, value::ValueKind};

use crate::value::Node;

/// How the envelope spelled each float, so that `1.10` and a long decimal come out as they went in.
/// It is `None` where two spellings are the same float.
pub type Spellings = HashMap<u64, Option<Box<str>>>;

pub fn value_of(node: Node, spellings: &mut Spellings) -> Value {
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

pub fn write_json(out: &mut impl Write, value: &Value, spellings: &Spellings) -> Result<(), Error> {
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

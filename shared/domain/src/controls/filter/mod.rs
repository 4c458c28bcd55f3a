//! Filters, in the pattern language of Amazon EventBridge.

mod parse;
#[cfg(test)]
mod tests;

use std::{cmp::Ordering, net::IpAddr, str::FromStr};

use ipnet::IpNet;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use super::node::Node;
use crate::{
    event::{Event, EventData},
    json_text,
    text::{Invalid, invalid, quoted},
};

/// EventBridge's own limit.
const MAX_CHARS: usize = 4096;

/// A pattern over an event's `type`, `source` and `data`, as JSON text.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Filter(String);

/// An event, as filters see it.
pub struct Subject(Node);

impl Subject {
    /// Reads an event once, for any number of filters.
    pub fn of(event: &Event, data: &EventData) -> Self {
        Self(Node::Object(vec![
            ("type".into(), Node::Text(event.name.to_string())),
            (
                "source".into(),
                event.source.as_ref().map_or(Node::Null, |source| Node::Text(source.to_string())),
            ),
            ("data".into(), Node::parse(data.as_str()).unwrap_or(Node::Null)),
        ]))
    }
}

impl Filter {
    /// Its JSON.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Whether it lets an event through. One that cannot be read does, since to send is better than to lose.
    pub fn passes(&self, Subject(event): &Subject) -> bool {
        parse::pattern(&self.0).ok().is_none_or(|pattern| pattern.matches(&[event]))
    }
}

impl FromStr for Filter {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        // EventBridge's own API takes a pattern inside a string.
        let text = serde_json::from_str::<String>(text).unwrap_or_else(|_| text.to_owned());
        let json = json_text::compact(&text);
        if json.chars().count() > MAX_CHARS {
            return Err(invalid!("is too long; the limit is {MAX_CHARS} characters"));
        }
        match parse::pattern(&text)?
            .first_names()
            .into_iter()
            .find(|name| !["type", "source", "data"].contains(name))
        {
            Some(name) => Err(invalid!(
                "at {}: an event has only type, source and data; the payload's fields go under data",
                quoted(name)
            )),
            None => Ok(Self(json)),
        }
    }
}

#[derive(Debug)]
enum Pattern {
    /// Each field must match, and one alternative of each `$or`.
    Object { fields: Vec<(String, Pattern)>, alternatives: Vec<Vec<Pattern>> },
    /// One of these must pass.
    Leaf(Vec<Test>),
}

#[derive(Debug)]
enum Test {
    Equals(Node),
    /// The texts between a wildcard's stars, in lower case if case is ignored. With one text, it is the whole.
    Like {
        parts: Vec<String>,
        ignores_case: bool,
    },
    /// Each bound, with the orderings that pass it.
    Numeric(Vec<(&'static [Ordering], Box<str>)>),
    Cidr(IpNet),
    Exists(bool),
    AnythingBut(Vec<Test>),
}

/// The values in some nodes, with lists taken apart.
fn flat<'a>(nodes: &[&'a Node]) -> Vec<&'a Node> {
    let spread = |node: &&'a Node| match node {
        Node::List(items) => flat(&Vec::from_iter(items)),
        _ => vec![*node],
    };
    nodes.iter().flat_map(spread).collect()
}

/// What is at a dotted path of an object, whether the dots are in its names or between them.
fn at<'a>(object: &'a Node, path: &str) -> Vec<&'a Node> {
    let Node::Object(fields) = object else { return Vec::new() };
    let within = |(name, value): &'a (String, Node)| match path.strip_prefix(name.as_str()) {
        Some("") => vec![value],
        Some(rest) if rest.starts_with('.') => {
            flat(&[value]).into_iter().flat_map(|inner| at(inner, &rest[1..])).collect()
        }
        _ => Vec::new(),
    };
    fields.iter().flat_map(within).collect()
}

impl Pattern {
    fn matches(&self, nodes: &[&Node]) -> bool {
        let (objects, leaves): (Vec<&Node>, Vec<&Node>) =
            flat(nodes).into_iter().partition(|node| matches!(node, Node::Object(_)));
        match self {
            Self::Leaf(tests) => tests.iter().any(|test| match test {
                Test::Exists(wanted) => leaves.is_empty() != *wanted,
                _ => leaves.iter().any(|leaf| test.passes(leaf)),
            }),
            // In a list of objects, one and the same must match every field.
            Self::Object { fields, alternatives } => {
                let fits = |object: &Node| {
                    fields.iter().all(|(path, pattern)| pattern.matches(&at(object, path)))
                        && alternatives
                            .iter()
                            .all(|choices| choices.iter().any(|choice| choice.matches(&[object])))
                };
                if objects.is_empty() { fits(&Node::Null) } else { objects.into_iter().any(fits) }
            }
        }
    }

    fn first_names(&self) -> Vec<&str> {
        let Self::Object { fields, alternatives } = self else { return Vec::new() };
        let own = fields.iter().filter_map(|(path, _)| path.split('.').next());
        own.chain(alternatives.iter().flatten().flat_map(Self::first_names)).collect()
    }
}

/// Exact to 28 digits, so that long ids and amounts are told apart.
fn compare(a: &str, b: &str) -> Option<Ordering> {
    let exact =
        |text: &str| Decimal::from_str_exact(text).or_else(|_| Decimal::from_scientific(text)).ok();
    exact(a)
        .zip(exact(b))
        .map(|(a, b)| a.cmp(&b))
        .or_else(|| a.parse::<f64>().ok()?.partial_cmp(&b.parse().ok()?))
}

fn is_like(text: &str, parts: &[String]) -> bool {
    let [first, middle @ .., last] = parts else { return parts == [text] };
    let inner = text.strip_prefix(first.as_str()).and_then(|rest| rest.strip_suffix(last.as_str()));
    inner
        .and_then(|inner| {
            middle.iter().try_fold(inner, |rest, part| Some(rest.split_once(part.as_str())?.1))
        })
        .is_some()
}

impl Test {
    fn passes(&self, leaf: &Node) -> bool {
        match (self, leaf) {
            (Self::Equals(Node::Number(own)), Node::Number(number)) => {
                compare(own, number) == Some(Ordering::Equal)
            }
            (Self::Equals(own), _) => own == leaf,
            (Self::Like { parts, ignores_case: false }, Node::Text(text)) => is_like(text, parts),
            (Self::Like { parts, ignores_case: true }, Node::Text(text)) => {
                is_like(&text.to_lowercase(), parts)
            }
            (Self::Numeric(bounds), Node::Number(number)) => {
                bounds.iter().all(|(passing, bound)| {
                    compare(number, bound).is_some_and(|order| passing.contains(&order))
                })
            }
            (Self::Cidr(network), Node::Text(text)) => {
                text.parse::<IpAddr>().is_ok_and(|address| network.contains(&address))
            }
            (Self::AnythingBut(tests), _) => !tests.iter().any(|test| test.passes(leaf)),
            _ => false,
        }
    }
}

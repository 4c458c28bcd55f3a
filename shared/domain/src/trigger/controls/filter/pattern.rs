//! A parsed filter, and matching it against JSON.

use std::{cmp::Ordering, net::IpAddr};

use ipnet::IpNet;
use rust_decimal::Decimal;

use crate::value::Node;

#[derive(Debug)]
pub(super) enum Pattern {
    /// Each field must match, and one alternative of each `$or`.
    Object { fields: Vec<(String, Pattern)>, alternatives: Vec<Vec<Pattern>> },
    /// One of these must pass.
    Leaf(Vec<Test>),
}

#[derive(Debug)]
pub(super) enum Test {
    Equals(Node),
    /// The texts between a wildcard's stars, in lower case if case is ignored. With one text, it is
    /// the whole.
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
    pub(super) fn matches(&self, nodes: &[&Node]) -> bool {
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

    pub(super) fn first_names(&self) -> Vec<&str> {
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

//! A parsed filter, and matching it against an event.
//!
//! Each test looks at each of the event's values at most once, so the limits on the sizes of a
//! filter and a payload bound the work. No match is ever cut short.

use std::{cmp::Ordering, net::IpAddr};

use ipnet::IpNet;

use super::{
    scalars::{Number, Scalars},
    subject::Object,
};

/// Each field must match, and one alternative of each `$or`.
#[derive(Debug)]
pub(super) struct Pattern {
    pub fields: Vec<(String, Condition)>,
    pub alternatives: Vec<Vec<Pattern>>,
}

/// What a pattern asks of one field.
#[derive(Debug)]
pub(super) enum Condition {
    /// In a list of objects, one and the same must match all of it.
    Nested(Pattern),
    AnyOf(Vec<Test>),
}

#[derive(Debug)]
pub(super) enum Test {
    OneOf(Scalars),
    AnythingBut(Scalars),
    Like(Wildcard),
    Unlike(Vec<Wildcard>),
    /// Each bound, with the orderings that pass it.
    Numeric(Vec<(&'static [Ordering], Number)>),
    Cidr(IpNet),
    Exists(bool),
}

/// A prefix, a suffix and a whole text are wildcards too.
#[derive(Debug)]
pub(super) struct Wildcard {
    /// The texts between its stars, in lower case if case is ignored.
    pub parts: Vec<String>,
    pub ignores_case: bool,
}

impl Pattern {
    pub fn matches(&self, object: &Object) -> bool {
        self.fields.iter().all(|(path, condition)| condition.holds(object, path))
            && self.alternatives.iter().all(|any| any.iter().any(|one| one.matches(object)))
    }

    pub fn first_names(&self) -> Vec<&str> {
        let own = self.fields.iter().filter_map(|(path, _)| path.split('.').next());
        own.chain(self.alternatives.iter().flatten().flat_map(Self::first_names)).collect()
    }
}

impl Condition {
    fn holds(&self, object: &Object, path: &str) -> bool {
        match self {
            Self::Nested(pattern) => {
                let mut is_absent = true;
                let is_matched = object.any_at(path, &mut |field| {
                    is_absent &= field.objects.is_empty();
                    field.objects.iter().any(|inner| pattern.matches(inner))
                });
                is_matched || (is_absent && pattern.matches(&Object::default()))
            }
            Self::AnyOf(tests) => tests.iter().any(|test| {
                let is_found = object.any_at(path, &mut |field| test.finds(&field.scalars));
                is_found != matches!(test, Test::Exists(false))
            }),
        }
    }
}

impl Test {
    /// Whether one of `values` is what it looks for.
    fn finds(&self, values: &Scalars) -> bool {
        let mut texts = 0..values.texts().len();
        match self {
            Self::OneOf(wanted) => values.intersects(wanted),
            Self::AnythingBut(excluded) => !values.is_subset(excluded),
            Self::Like(wildcard) => texts.any(|at| wildcard.matches(values, at)),
            Self::Unlike(excluded) => {
                !values.has_only_texts()
                    || texts.any(|at| !excluded.iter().any(|one| one.matches(values, at)))
            }
            Self::Numeric(bounds) => values.numbers().iter().any(|number| {
                bounds.iter().all(|(passing, bound)| passing.contains(&number.compare(bound)))
            }),
            Self::Cidr(network) => values
                .texts()
                .iter()
                .any(|text| text.parse::<IpAddr>().is_ok_and(|address| network.contains(&address))),
            Self::Exists(_) => !values.is_empty(),
        }
    }
}

impl Wildcard {
    fn matches(&self, values: &Scalars, at: usize) -> bool {
        let text = &if self.ignores_case { values.lower_case_texts() } else { values.texts() }[at];
        let [first, middle @ .., last] = self.parts.as_slice() else {
            return self.parts == [text.as_str()];
        };
        text.strip_prefix(first.as_str())
            .and_then(|rest| rest.strip_suffix(last.as_str()))
            .and_then(|inner| {
                middle.iter().try_fold(inner, |rest, part| Some(rest.split_once(part.as_str())?.1))
            })
            .is_some()
    }
}

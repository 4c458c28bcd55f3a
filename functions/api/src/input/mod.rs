//! What a request carries, as extractors whose errors name the field.

mod body;
mod fields;
mod query;

pub use self::{
    body::Body,
    fields::{Change, blankable, parse_object, present},
    query::{ALL_PROJECTS, FROM, Query, TO},
};

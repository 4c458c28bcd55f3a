//! `/v1/triggers`.

mod fields;
mod routes;
mod view;

pub use self::{fields::Fields, routes::*};

//! The table. Only this module knows keys and attribute names.

mod engine;
mod records;

pub use self::{
    engine::{Listing, Order, Page, STREAMED_PREFIX, Stored, Table, Total, Window},
    records::*,
};

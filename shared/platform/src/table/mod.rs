//! The table. Only this module knows keys and attribute names.

mod engine;
mod records;

pub use self::{
    engine::{Listing, Order, Page, PageRequest, STREAMED_PREFIX, Stored, Table, Total},
    records::*,
};

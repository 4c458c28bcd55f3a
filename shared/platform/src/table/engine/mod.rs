//! Items, reads, writes, shards and keys. Nothing here knows what a record means.

mod directory;
mod item;
pub mod keys;
mod page;
mod read;
mod schema;
mod shards;
mod table;
mod write;

pub use self::{
    item::*,
    keys::{Key, SHARDS, STREAMED_PREFIX},
    page::*,
    read::*,
    schema::*,
    shards::*,
    table::*,
    write::*,
};

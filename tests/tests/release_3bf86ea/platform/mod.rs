//! The public items of `hookline_platform`.

mod parts;
mod table;
mod table_types;

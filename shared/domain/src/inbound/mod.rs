//! Providers' webhooks: connections, ways to check a request, and reading what it tells.

mod check;
mod connection;
mod credentials;
pub(crate) mod jose;
mod json;
pub(crate) mod keys;
mod limits;
mod lookup;
pub(crate) mod money;
pub(crate) mod notice;
mod proof;
pub mod provider;
mod reading;
mod request;
mod request_log;

pub use self::{
    check::*,
    connection::*,
    credentials::*,
    json::*,
    lookup::*,
    notice::{Notice, Notices},
    proof::*,
    provider::Provider,
    reading::*,
    request::*,
    request_log::*,
};

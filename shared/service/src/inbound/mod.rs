//! Connections, and taking in providers' requests.

mod connections;
mod intake;
mod provider_api;
mod request_log;

pub use self::{connections::*, intake::*};
pub(crate) use self::{provider_api::*, request_log::*};

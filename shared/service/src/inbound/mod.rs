//! Connections, and taking in providers' requests.

mod connections;
mod intake;
mod provider_api;
mod request_log;

pub(crate) use self::provider_api::*;
pub use self::{connections::*, intake::*, request_log::*};

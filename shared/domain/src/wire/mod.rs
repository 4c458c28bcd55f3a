//! What goes over the network: URLs, the address guard, profiles, signatures, retry waits and
//! responses.

mod egress;
mod header;
mod profile;
mod response;
mod retry;
pub mod signing;
mod url;

pub use self::{egress::*, header::*, profile::*, response::*, retry::*, url::*};

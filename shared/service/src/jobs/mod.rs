//! Sending again, and the bulk jobs that do it a page at a time.

mod pages;
mod resending;
mod restart;
mod runner;
mod scheduling;

pub(crate) use self::restart::*;
pub use self::{resending::*, runner::*};

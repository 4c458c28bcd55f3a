//! Code that was written against release 3bf86ea still compiles and works.
//!
//! Every public item of that release is named here, at its path and with its signature. Most of
//! the functions are never called: that they compile is the check. Do not edit this folder. If it
//! stops compiling, so does a caller's code, so restore the item, if need be as a deprecated alias.
//!
//! A struct that a caller fills in is built with all of its fields. A type that Hookline hands back
//! is only read, so it may gain fields and variants. Nothing here uses the tests' own library,
//! which is free to change.

#![allow(dead_code, reason = "most functions are here to be compiled, not called")]
#![allow(deprecated, reason = "a later release may deprecate what it must keep")]
#![allow(unreachable_patterns, reason = "a wildcard arm leaves room for later variants")]
#![allow(clippy::unwrap_used, reason = "a test should stop at the first surprise")]
#![allow(clippy::all, reason = "signatures are spelled as released, and later lints cannot be met")]

mod api;
mod cli;
mod dashboard;
mod delivering;
mod domain;
mod fanout;
mod http_layer;
mod inbound;
mod platform;
mod sender;
mod service;
mod sweeper;
mod traits;

/// Compiles only if the type implements each of the traits.
macro_rules! implements {
    ($type:ty => $($bound:path),+) => {
        const _: fn() = || {
            fn check<T>() where $(T: $bound),+ {}
            check::<$type>();
        };
    };
}
pub(crate) use implements;

/// Compiles only if the future can be spawned on a runtime with several threads.
fn sendable<F: Future + Send>(future: F) -> F {
    future
}

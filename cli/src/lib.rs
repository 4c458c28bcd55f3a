//! The `hookline` command, and the local mode that it runs.

pub mod commands;
pub mod local;

//! The `hookline` command.

use std::process::ExitCode;

#[tokio::main]
async fn main() -> ExitCode {
    hookline::commands::main().await
}

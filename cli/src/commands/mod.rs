//! The commands. Each is a noun and a verb, but for the three that are only a verb.

mod demo;
mod dev;
mod operator;
mod target;

use clap::Parser;

/// Webhooks as a service, in your own AWS account.
#[derive(Parser)]
#[command(name = "hookline", version)]
pub enum Command {
    /// Run the whole service on this machine
    #[command(after_help = "Example:\n  hookline dev --listen 127.0.0.1:8787 --data .hookline")]
    Dev(dev::Dev),
    /// Publish an event, and watch it be signed, refused, retried and verified
    #[command(after_help = "Example:\n  hookline demo")]
    Demo,
    /// Make and list orgs
    #[command(subcommand)]
    Orgs(operator::Orgs),
    /// Make API keys
    #[command(subcommand)]
    Keys(operator::Keys),
    /// Rebuild a stack's queue from its table, and fan out events that were missed
    #[command(
        after_help = "Example:\n  hookline repair --stack hookline --since 2026-04-22T09:00:00Z"
    )]
    Repair(operator::Repair),
    /// Rotate the key that seals every signing secret
    #[command(subcommand)]
    RootKey(operator::RootKey),
}

impl Command {
    /// Runs the command.
    pub async fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Dev(dev) => dev.run().await,
            Self::Demo => demo::run().await,
            Self::Orgs(orgs) => orgs.run().await,
            Self::Keys(keys) => keys.run().await,
            Self::Repair(repair) => repair.run().await,
            Self::RootKey(root_key) => root_key.run().await,
        }
    }
}

/// Sends the service's log to the terminal, apart from a command's own output.
fn log_to_stderr() {
    use tracing_subscriber::{layer::SubscriberExt, util::SubscriberInitExt};

    let format = tracing_subscriber::fmt::layer().with_target(false).with_writer(std::io::stderr);
    tracing_subscriber::registry().with(format).with(hookline_platform::logs::filter()).init();
}

//! The commands that work on the table directly, with an operator's authority and no API key.

use hookline_domain::{
    api_key::{Grant, Scope},
    ids::{OrgId, ProjectId},
    tenant::Environment,
    text::Label,
    time::{Iso, WrittenTime, days},
};
use serde::Serialize;
use serde_json::json;

use super::target::{Account, Connected, Target};
use crate::local::Credentials;

#[derive(clap::Args)]
pub struct Output {
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Output {
    fn print(&self, value: &impl Serialize, text: String) -> anyhow::Result<()> {
        println!("{}", if self.json { serde_json::to_string_pretty(value)? } else { text });
        Ok(())
    }
}

#[derive(clap::Subcommand)]
pub enum Orgs {
    /// Make an org, with a default project and a key for each environment
    #[command(after_help = "Example:\n  hookline orgs create --stack hookline --name Acme")]
    Create {
        /// The org's name
        #[arg(long)]
        name: Label,
        #[command(flatten)]
        target: Target,
        #[command(flatten)]
        output: Output,
    },
    /// List the orgs
    #[command(after_help = "Example:\n  hookline orgs list --stack hookline")]
    List {
        #[command(flatten)]
        target: Target,
        #[command(flatten)]
        output: Output,
    },
}

impl Orgs {
    pub async fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Create { name, target, output } => {
                let Connected { service, url } = target.connect().await?;
                let credentials = Credentials::new(url, service.create_org(name).await?);
                let Credentials { url, org_id, project_id, live_key, test_key } = &credentials;
                let text = format!(
                    "URL       {url}\nOrg       {org_id}\nProject   {project_id}\nLive key  {live_key}\n\
                     Test key  {test_key}\n\nThe keys are shown only this once."
                );
                output.print(&credentials, text)
            }
            Self::List { target, output } => {
                let mut orgs = target.connect().await?.service.table.orgs().await?;
                orgs.sort_by_key(|org| std::cmp::Reverse(org.created_at));
                let rows = orgs.iter().map(|org| {
                    format!(
                        "\n{}  {}  {}",
                        org.id,
                        org.created_at,
                        org.name.as_str().escape_debug()
                    )
                });
                let text = format!("{:22}{:22}NAME{}", "ID", "CREATED", rows.collect::<String>());
                let view = orgs.iter().map(|org| {
                    json!({"id": org.id, "name": org.name, "project_id": org.default_project, "created_at": Iso(org.created_at)})
                });
                output.print(&json!({"data": view.collect::<Vec<_>>()}), text)
            }
        }
    }
}

#[derive(clap::Subcommand)]
pub enum Keys {
    /// Make a key for an org
    #[command(
        after_help = "Example:\n  hookline keys create --stack hookline --org org_… --name checkout --scopes events:write"
    )]
    Create {
        /// The org's id
        #[arg(long)]
        org: OrgId,
        /// The key's name
        #[arg(long)]
        name: Label,
        /// live or test
        #[arg(long, default_value = "live")]
        environment: Environment,
        /// Scopes, between commas [default: all]
        #[arg(long, value_delimiter = ',')]
        scopes: Option<Vec<Scope>>,
        /// The only project that the key reaches
        #[arg(long)]
        project: Option<ProjectId>,
        /// When the key stops working, in ISO 8601
        #[arg(long, value_name = "TIME")]
        expires_at: Option<WrittenTime>,
        #[command(flatten)]
        target: Target,
        #[command(flatten)]
        output: Output,
    },
}

impl Keys {
    pub async fn run(self) -> anyhow::Result<()> {
        let Self::Create { org, name, environment, scopes, project, expires_at, target, output } =
            self;
        let scopes = scopes.unwrap_or_else(|| Scope::ALL.to_vec()).into_iter().collect();
        let grant = Grant { scopes, project, expires_at: expires_at.map(|time| time.first) };
        let issued =
            target.connect().await?.service.issue_key(&org, environment, name, grant).await?;
        let (id, key) = (&issued.key.id, issued.token.expose());
        output.print(
            &json!({"id": id, "key": key}),
            format!("Id   {id}\nKey  {key}\n\nThe key is shown only this once."),
        )
    }
}

#[derive(clap::Args)]
pub struct Repair {
    /// The CloudFormation stack
    #[arg(long, value_name = "NAME")]
    stack: String,
    /// Check the events accepted from this time, in ISO 8601 [default: two days ago]
    #[arg(long, value_name = "TIME")]
    since: Option<WrittenTime>,
    #[command(flatten)]
    account: Account,
    #[command(flatten)]
    output: Output,
}

impl Repair {
    pub async fn run(self) -> anyhow::Result<()> {
        let service = self.account.connect(&self.stack).await?.service;
        // The stream gives up on a record within a day, and an operator may need another to hear of it.
        let since = self.since.map_or_else(|| service.now() - days(2), |time| time.first);
        let repaired = service.repair(since).await?;
        let text = format!(
            "Unfinished deliveries woken  {}\nJobs offered to the sweeper  {}\nEvents checked               {} (since {since})\n\
             Missing deliveries made      {}",
            repaired.woken, repaired.jobs, repaired.events, repaired.created
        );
        self.output.print(&repaired, text)
    }
}

#[derive(clap::Subcommand)]
pub enum RootKey {
    /// Add a version to the root key, and seal every signing secret and credential under it
    #[command(after_help = "Example:\n  hookline root-key rotate --stack hookline")]
    Rotate {
        #[command(flatten)]
        target: Target,
        #[command(flatten)]
        output: Output,
    },
}

impl RootKey {
    pub async fn run(self) -> anyhow::Result<()> {
        let Self::Rotate { target, output } = self;
        let rotated = target.connect().await?.service.rotate_root_key().await?;
        let text = format!(
            "The root key is at version {}. Triggers and connections sealed under it: {}",
            rotated.version, rotated.resealed
        );
        output.print(&rotated, text)
    }
}

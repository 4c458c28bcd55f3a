//! `hookline keys`, `hookline projects` and `hookline event-types`.

use hookline_domain::{
    account::{Environment, Grant, Scope},
    event::EventName,
    value::{Iso, KeyId, Label, OrgId, WrittenTime},
};

use super::{Limit, example, target::Target};
use crate::{
    client::{Client, Remote},
    input::Text,
    record::Record,
};

#[derive(clap::Subcommand)]
pub enum KeyVerb {
    /// Make a key, and show it this once. With --project, it reaches that project alone
    ///
    /// With --org and either --stack or --data, this needs no API key, and works on the table directly.
    #[command(after_help = example("keys create --name checkout --scopes events:write"))]
    Create(NewKey),
    /// List the keys of this environment
    #[command(after_help = example("keys list"))]
    List(Limit),
    /// Revoke a key
    #[command(after_help = example("keys revoke key_a1b2c3d4e5f6g7h8"), alias = "delete")]
    Revoke { id: KeyId },
}

#[derive(clap::Args)]
#[command(mut_arg("stack", |stack| stack.requires("org")), mut_arg("data", |data| data.requires("org")))]
pub struct NewKey {
    /// The key's name
    #[arg(long)]
    name: Label,
    /// Scopes, between commas [default: all]
    #[arg(long, value_delimiter = ',')]
    scopes: Option<Vec<Scope>>,
    /// When the key stops working, in ISO 8601
    #[arg(long, value_name = "TIME")]
    expires_at: Option<WrittenTime>,
    /// The org's id, for an operator
    #[arg(long, requires = "place", conflicts_with = "live")]
    org: Option<OrgId>,
    /// live or test, for an operator [default: live]
    #[arg(long, requires = "org")]
    environment: Option<Environment>,
    #[command(flatten)]
    target: Target,
}

impl NewKey {
    async fn run(self, remote: Remote) -> anyhow::Result<()> {
        let (scopes, expires_at) = (
            self.scopes.unwrap_or_else(|| Scope::ALL.to_vec()),
            self.expires_at.map(|time| time.first),
        );
        let (output, project) = (remote.output, remote.project.clone());
        let made = if let Some(org) = self.org {
            let (service, environment) = (
                self.target.connect().await?.service,
                self.environment.unwrap_or(Environment::Live),
            );
            let grant = Grant { scopes: scopes.into_iter().collect(), project, expires_at };
            let issued = service.accounts().issue_key(&org, environment, self.name, grant).await?;
            Record::default()
                .with("id", Some(issued.key.id))
                .with("key", Some(issued.token.expose()))
        } else {
            let fields =
                Record::default().with("name", Some(self.name)).with("scopes", Some(scopes));
            remote
                .connect()?
                .post(
                    "keys",
                    fields.with("project_id", project).with("expires_at", expires_at.map(Iso)),
                )
                .await?
        };
        output.one(&made)
    }
}

impl KeyVerb {
    pub async fn run(self, remote: Remote) -> anyhow::Result<()> {
        match self {
            Self::Create(key) => key.run(remote).await,
            Self::List(limit) => {
                let api = remote.connect()?;
                api.output.list(
                    &api.list("keys", &[], limit.limit.get()).await?,
                    &["id", "name", "project_id", "expires_at", "scopes"],
                )
            }
            Self::Revoke { id } => remote.connect()?.delete("keys", id).await,
        }
    }
}

#[derive(clap::Subcommand)]
pub enum ProjectVerb {
    /// Make a project
    #[command(after_help = example("projects create --name Acme"))]
    Create {
        /// Its name
        #[arg(long)]
        name: String,
    },
    /// List the projects that the key reaches
    #[command(after_help = example("projects list"))]
    List(Limit),
    /// Make a link that opens one project's dashboard, for a customer of yours
    #[command(after_help = example("projects portal-link --project prj_a1b2c3d4e5f6g7h8 --expires-in 86400"))]
    PortalLink {
        /// Seconds until it stops working [default: 3600]
        #[arg(long, value_name = "SECONDS")]
        expires_in: Option<u64>,
        /// Scopes, between commas [default: the key's own on triggers and events]
        #[arg(long, value_delimiter = ',')]
        scopes: Option<Vec<Scope>>,
    },
}

impl ProjectVerb {
    pub async fn run(self, api: &Client) -> anyhow::Result<()> {
        match self {
            Self::Create { name } => api
                .output
                .one(&api.post("projects", Record::default().with("name", Some(name))).await?),
            Self::List(limit) => api.output.list(
                &api.list("projects", &[], limit.limit.get()).await?,
                &["id", "name", "is_default", "created_at"],
            ),
            Self::PortalLink { expires_in, scopes } => api.output.one(
                &api.post(
                    "portal-links",
                    Record::default().with("expires_in", expires_in).with("scopes", scopes),
                )
                .await?,
            ),
        }
    }
}

#[derive(clap::Subcommand)]
pub enum EventTypeVerb {
    /// Register a name, so that triggers can subscribe to it
    #[command(after_help = example("event-types register cart.abandoned --example @cart.json"), alias = "create")]
    Register {
        name: EventName,
        /// What it means
        #[arg(long)]
        description: Option<String>,
        /// What test-fire sends for it, as JSON or @FILE
        #[arg(long, value_name = "JSON")]
        example: Option<Text>,
    },
    /// List the org's own names
    #[command(after_help = example("event-types list"))]
    List(Limit),
    /// Forget a name
    #[command(after_help = example("event-types delete cart.abandoned"))]
    Delete { name: EventName },
}

impl EventTypeVerb {
    pub async fn run(self, api: &Client) -> anyhow::Result<()> {
        match self {
            Self::Register { name, description, example } => {
                let fields =
                    Record::default().with("name", Some(name)).with("description", description);
                let example = example.map(|example| example.json("--example")).transpose()?;
                api.output.one(&api.post("event-types", fields.with("example", example)).await?)
            }
            Self::List(limit) => api.output.list(
                &api.list("event-types", &[], limit.limit.get()).await?,
                &["name", "description"],
            ),
            Self::Delete { name } => api.delete("event-types", name).await,
        }
    }
}

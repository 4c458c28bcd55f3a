//! `credentials.json`: where the service is, and the keys of its first org.

use anyhow::Context;
use hookline_domain::{
    account::{Environment, Grant},
    value::{Label, OrgId, ProjectId},
};
use hookline_service::{Error, Service, accounts::NewOrg};
use serde::{Deserialize, Serialize};

use super::Folder;

/// An API's URL, an org, and a key with every scope for each environment.
#[derive(Clone, Serialize, Deserialize)]
pub struct Credentials {
    /// Where the API is.
    pub url: String,
    pub org_id: OrgId,
    pub project_id: ProjectId,
    /// The key of the live environment.
    pub live_key: String,
    /// The key of the test environment.
    pub test_key: String,
}

impl Credentials {
    /// The file's name in a data folder.
    pub const FILE: &str = "credentials.json";

    /// The credentials of a new org.
    pub fn new(url: String, NewOrg { org, live, test }: NewOrg) -> Self {
        let (live_key, test_key) = (live.token.expose().to_owned(), test.token.expose().to_owned());
        Self { url, org_id: org.id, project_id: org.default_project, live_key, test_key }
    }

    /// Writes the file. It keeps the org and the keys that it had, and replaces a key that is lost
    /// or revoked.
    pub(super) async fn ensure(
        service: &Service,
        folder: &Folder,
        url: String,
    ) -> anyhow::Result<Self> {
        let kept =
            folder.read(Self::FILE).ok().and_then(|json| serde_json::from_str::<Self>(&json).ok());
        let (live, test) = kept.map(|kept| (kept.live_key, kept.test_key)).unzip();
        let credentials =
            match service.accounts().orgs().await?.into_iter().min_by_key(|org| org.created_at) {
                None => {
                    Self::new(url, service.accounts().create_org(Label::clipped("local")).await?)
                }
                Some(org) => Self {
                    url,
                    live_key: working_key(service, &org.id, Environment::Live, live).await?,
                    test_key: working_key(service, &org.id, Environment::Test, test).await?,
                    org_id: org.id,
                    project_id: org.default_project,
                },
            };
        let json = serde_json::to_string_pretty(&credentials)? + "\n";
        folder
            .write(Self::FILE, &json)
            .with_context(|| format!("cannot write {:?}", folder.path(Self::FILE)))?;
        Ok(credentials)
    }
}

async fn working_key(
    service: &Service,
    org: &OrgId,
    environment: Environment,
    kept: Option<String>,
) -> Result<String, Error> {
    if let Some(token) = kept.and_then(|text| text.parse().ok()) {
        match service.access().authenticate(&token).await {
            Err(Error::Unauthorized(_)) => {}
            other => return other.map(|_| token.expose().to_owned()),
        }
    }
    let issued = service
        .accounts()
        .issue_key(org, environment, Label::clipped("local key"), Grant::everything())
        .await?;
    Ok(issued.token.expose().to_owned())
}

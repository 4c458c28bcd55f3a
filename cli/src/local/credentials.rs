//! `credentials.json`: where the service is, and the keys of its first org.

use anyhow::Context;
use hookline_domain::{
    account::{Environment, Grant},
    value::{Label, OrgId, ProjectId},
};
use hookline_platform::Fault;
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
        let credentials = Self::of_first_org(service, url, kept).await?;
        let json = serde_json::to_string_pretty(&credentials)? + "\n";
        folder
            .write(Self::FILE, &json)
            .with_context(|| format!("cannot write {:?}", folder.path(Self::FILE)))?;
        Ok(credentials)
    }

    async fn of_first_org(
        service: &Service,
        url: String,
        kept: Option<Self>,
    ) -> anyhow::Result<Self> {
        let (ids, orgs) = (service.table.org_ids().await?, service.accounts().orgs().await?);
        if ids.is_empty() {
            return Ok(Self::new(
                url,
                service.accounts().create_org(Label::clipped("local")).await?,
            ));
        }
        let is_unreadable = |id: &OrgId| ids.contains(id) && orgs.iter().all(|org| org.id != *id);
        if let Some(kept) = kept.clone().filter(|kept| is_unreadable(&kept.org_id)) {
            return Ok(Self { url, ..kept });
        }
        let org = orgs.into_iter().min_by_key(|org| org.created_at);
        let org = org.context("the folder's org cannot be read; use the release that wrote it")?;
        let (live, test) = kept.map(|kept| (kept.live_key, kept.test_key)).unzip();
        Ok(Self {
            url,
            live_key: working_key(service, &org.id, Environment::Live, live).await?,
            test_key: working_key(service, &org.id, Environment::Test, test).await?,
            org_id: org.id,
            project_id: org.default_project,
        })
    }
}

/// A kept key that cannot be read stays, since it works again once it can.
async fn working_key(
    service: &Service,
    org: &OrgId,
    environment: Environment,
    kept: Option<String>,
) -> Result<String, Error> {
    if let Some(token) = kept.and_then(|text| text.parse().ok()) {
        let is_kept = match service.access().authenticate(&token).await {
            Ok(key) => key.org == *org,
            Err(Error::Unauthorized(_)) => false,
            Err(Error::Fault(fault @ Fault::Unreadable(_))) => {
                service.metrics.skipped(&fault);
                true
            }
            Err(error) => return Err(error),
        };
        if is_kept {
            return Ok(token.expose().to_owned());
        }
    }
    let issued = service
        .accounts()
        .issue_key(org, environment, Label::clipped("local key"), Grant::everything())
        .await?;
    Ok(issued.token.expose().to_owned())
}

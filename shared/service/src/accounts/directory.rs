//! Orgs and API keys.

use hookline_domain::{
    account::{ApiKey, Environment, Grant, Org, Project, Token},
    value::{KeyId, Label, OrgId, ProjectId},
};
use hookline_platform::{
    Fault,
    clock::Clock,
    rng::Rng,
    table::{Listing, PageRequest, Table},
};

use crate::{Error, cache::Cache};

/// A new key, and the only copy of its token.
#[derive(Debug)]
pub struct IssuedKey {
    pub key: ApiKey,
    pub token: Token,
}

/// A new org, and a key with every scope for each environment.
#[derive(Debug)]
pub struct NewOrg {
    pub org: Org,
    pub live: IssuedKey,
    pub test: IssuedKey,
}

/// Makes and lists orgs and keys.
#[derive(Clone, Copy)]
pub struct Accounts<'a> {
    pub(crate) table: &'a Table,
    pub(crate) clock: &'a dyn Clock,
    pub(crate) rng: &'a Rng,
    pub(crate) keys: &'a Cache<String, ApiKey>,
}

impl Accounts<'_> {
    /// Makes an org. Only an operator can.
    pub async fn create_org(&self, name: Label) -> Result<NewOrg, Fault> {
        let (id, default_project) =
            (self.rng.draw(OrgId::generate), self.rng.draw(ProjectId::generate));
        let created_at = self.clock.now();
        let project = Project::new(
            id.clone(),
            default_project.clone(),
            Label::clipped("default"),
            created_at,
        );
        let org = Org { id, name, default_project, created_at };
        let [live, test] = [Environment::Live, Environment::Test].map(|environment| {
            self.new_key(
                &org,
                environment,
                Label::clipped(&format!("first {environment} key")),
                Grant::everything(),
            )
        });
        self.table.put_org(&org, &project, &[live.key.clone(), test.key.clone()]).await?;
        Ok(NewOrg { org, live, test })
    }

    /// Every org. Only an operator can see them.
    pub async fn orgs(&self) -> Result<Vec<Org>, Fault> {
        self.table.orgs().await
    }

    pub async fn org(&self, id: &OrgId) -> Result<Org, Error> {
        self.table.org(id).await?.ok_or_else(|| Error::NotFound(format!("there is no org {id}")))
    }

    /// Makes a key on an operator's authority.
    pub async fn issue_key(
        &self,
        org: &OrgId,
        environment: Environment,
        name: Label,
        grant: Grant,
    ) -> Result<IssuedKey, Error> {
        if grant.scopes.is_empty() {
            return Err(Error::invalid(
                "scopes",
                "must name at least one scope, such as events:write",
            ));
        }
        if let Some(at) = grant.expires_at.filter(|at| *at <= self.clock.now()) {
            return Err(Error::invalid(
                "expires_at",
                format!("{at} has passed; give a time in the future"),
            ));
        }
        let org = self.org(org).await?;
        if let Some(project) = &grant.project {
            self.table
                .project(&org.id, project)
                .await?
                .filter(|project| project.exists_in(environment))
                .ok_or_else(|| Error::not_found("project", project))?;
        }
        let issued = self.new_key(&org, environment, name, grant);
        self.table.put_key(&issued.key).await?;
        Ok(issued)
    }

    /// Makes a key on the authority of another, which it can never exceed.
    pub async fn create_key(
        &self,
        maker: &ApiKey,
        name: Label,
        wanted: Grant,
    ) -> Result<IssuedKey, Error> {
        let grant = maker.grant.delegate(wanted).map_err(Error::forbidden)?;
        self.issue_key(&maker.org, maker.environment, name, grant).await
    }

    fn new_key(&self, org: &Org, environment: Environment, name: Label, grant: Grant) -> IssuedKey {
        let token = Token::generate(environment, &mut rand::rng());
        let key = ApiKey {
            id: self.rng.draw(KeyId::generate),
            name,
            hash: token.hash(),
            org: org.id.clone(),
            default_project: org.default_project.clone(),
            environment,
            grant,
            created_at: self.clock.now(),
        };
        IssuedKey { key, token }
    }

    /// The keys that `viewer` oversees.
    pub async fn list_keys(
        &self,
        viewer: &ApiKey,
        request: &PageRequest,
    ) -> Result<Listing<ApiKey>, Error> {
        Ok(self.table.list_keys(viewer, request).await?)
    }

    /// A key that `viewer` oversees.
    pub async fn key(&self, viewer: &ApiKey, id: &KeyId) -> Result<ApiKey, Error> {
        let key = self.table.key(&viewer.org, viewer.environment, id).await?;
        key.filter(|key| viewer.oversees(key)).ok_or_else(|| Error::not_found("key", id))
    }

    /// Revokes a key that `revoker` oversees.
    pub async fn revoke_key(&self, revoker: &ApiKey, id: &KeyId) -> Result<(), Error> {
        let key = self.key(revoker, id).await?;
        self.table.delete_key(&key).await?;
        self.keys.remove(&key.hash);
        Ok(())
    }
}

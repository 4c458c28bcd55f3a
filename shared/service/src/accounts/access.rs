//! Who is calling, and what they reach.

use std::time::Duration;

use hookline_domain::{
    account::{ApiKey, Tenant, Token},
    value::{KeyId, OrgId, ProjectId},
};
use hookline_platform::{Fault, clock::Clock, table::Table};

use crate::{Error, cache::Cache};

/// How long a key is trusted without being read again, and so how long a revocation takes.
const KEY_CACHE_TIME: Duration = Duration::from_secs(5);

/// Projects are never deleted, so this only bounds memory.
const PROJECT_CACHE_TIME: Duration = Duration::from_hours(1);

/// The most sessions that a key or a link may begin in a minute.
const MAX_SESSIONS: u32 = 60;

/// Authenticates keys, resolves their tenant, and counts their calls.
#[derive(Clone, Copy)]
pub struct Access<'a> {
    pub(crate) table: &'a Table,
    pub(crate) clock: &'a dyn Clock,
    pub(crate) rate_limit: u32,
    pub(crate) keys: &'a Cache<String, ApiKey>,
    pub(crate) projects: &'a Cache<(OrgId, ProjectId), ()>,
}

impl Access<'_> {
    /// The key behind a token.
    pub async fn authenticate(&self, token: &Token) -> Result<ApiKey, Error> {
        self.working_key(token.hash()).await
    }

    pub(crate) async fn working_key(&self, hash: String) -> Result<ApiKey, Error> {
        let now = self.clock.now();
        let key = match self.keys.get(&hash, now) {
            Some(key) => key,
            None => {
                let key = self.table.key_by_hash(&hash).await?;
                let key = key.ok_or_else(|| {
                    Error::Unauthorized("this API key is unknown or revoked".into())
                })?;
                self.keys.insert(hash, key.clone(), now, KEY_CACHE_TIME);
                key
            }
        };
        match key.grant.expires_at {
            Some(at) if at <= now => {
                Err(Error::Unauthorized(format!("this API key expired at {at}; make a new one")))
            }
            _ => Ok(key),
        }
    }

    /// The tenant of a call that names `project`, or none.
    pub async fn tenant(&self, key: &ApiKey, project: Option<ProjectId>) -> Result<Tenant, Error> {
        let own = key.grant.project.as_ref().unwrap_or(&key.default_project);
        let project = project.unwrap_or_else(|| own.clone());
        if project != *own
            && !(key.grant.reaches(&project) && self.project_exists(&key.org, &project).await?)
        {
            return Err(Error::not_found("project", project));
        }
        Ok(Tenant { org: key.org.clone(), project, environment: key.environment })
    }

    async fn project_exists(&self, org: &OrgId, project: &ProjectId) -> Result<bool, Error> {
        let (pair, now) = ((org.clone(), project.clone()), self.clock.now());
        if self.projects.get(&pair, now).is_none() {
            if self.table.project(org, project).await?.is_none() {
                return Ok(false);
            }
            self.projects.insert(pair, (), now, PROJECT_CACHE_TIME);
        }
        Ok(true)
    }

    /// Counts a management call against the key's limit.
    pub async fn admit(&self, key: &ApiKey) -> Result<(), Error> {
        let limit = self.rate_limit;
        let wait = self.wait_past_limit(key.id.as_str(), limit).await?;
        wait.map_or(Ok(()), |wait| Err(Error::RateLimited { limit, wait }))
    }

    /// Counts a new session of a key or a link. Each is an item, so a loop must not make them
    /// without end.
    pub(crate) async fn admit_session(&self, of: &KeyId) -> Result<(), Error> {
        let limit = self.rate_limit.min(MAX_SESSIONS);
        let wait = self.wait_past_limit(&format!("sessions#{of}"), limit).await?;
        wait.map_or(Ok(()), |wait| Err(Error::TooManySessions { limit, wait }))
    }

    /// Counts a call. If that passes `limit` in a minute, it gives the time until the next minute.
    async fn wait_past_limit(&self, caller: &str, limit: u32) -> Result<Option<Duration>, Fault> {
        let now = self.clock.now();
        let (calls, ends_at) = self.table.count_call(caller, Duration::from_mins(1), now).await?;
        Ok((calls > limit.into()).then(|| ends_at.since(now)))
    }
}

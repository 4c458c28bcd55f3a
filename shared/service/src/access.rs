//! Who is calling, and what they reach.

use std::{
    collections::HashMap,
    hash::Hash,
    sync::{Mutex, PoisonError},
    time::Duration,
};

use hookline_domain::{
    api_key::{ApiKey, Token},
    ids::{OrgId, ProjectId},
    tenant::Tenant,
    time::Moment,
};

use crate::{Error, Service};

/// How long a key is trusted without being read again, and so how long a revocation takes.
const KEY_MEMORY: Duration = Duration::from_secs(5);

/// Projects are never deleted, so this only bounds memory.
const PROJECT_MEMORY: Duration = Duration::from_hours(1);

/// Values that are remembered until a set time, to save a read on each publish.
pub(crate) struct Memory<K, V>(Mutex<HashMap<K, (V, Moment)>>);

impl<K, V> Default for Memory<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Eq + Hash, V: Clone> Memory<K, V> {
    fn recall(&self, key: &K, now: Moment) -> Option<V> {
        let values = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        values.get(key).filter(|(_, until)| now < *until).map(|(value, _)| value.clone())
    }

    fn keep(&self, key: K, value: V, now: Moment, time: Duration) {
        let mut values = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        values.retain(|_, (_, until)| now < *until);
        values.insert(key, (value, now + time));
    }

    pub(crate) fn forget(&self, key: &K) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).remove(key);
    }
}

#[derive(Default)]
pub(crate) struct Recent {
    pub keys: Memory<String, ApiKey>,
    projects: Memory<(OrgId, ProjectId), ()>,
}

impl Service {
    /// The key behind a token.
    pub async fn authenticate(&self, token: &Token) -> Result<ApiKey, Error> {
        let (hash, now) = (token.hash(), self.now());
        let key = match self.recent.keys.recall(&hash, now) {
            Some(key) => key,
            None => {
                let key = self.table.key_by_hash(&hash).await?;
                let key = key.ok_or_else(|| {
                    Error::Unauthorized("this API key is unknown or revoked".into())
                })?;
                self.recent.keys.keep(hash, key.clone(), now, KEY_MEMORY);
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
        let (pair, now) = ((org.clone(), project.clone()), self.now());
        if self.recent.projects.recall(&pair, now).is_none() {
            if self.table.project(org, project).await?.is_none() {
                return Ok(false);
            }
            self.recent.projects.keep(pair, (), now, PROJECT_MEMORY);
        }
        Ok(true)
    }

    /// Counts a management call against the key's limit.
    pub async fn admit(&self, key: &ApiKey) -> Result<(), Error> {
        let (limit, now) = (self.settings.rate_limit, self.now());
        let (calls, ends_at) = self.table.count_call(&key.id, Duration::from_mins(1), now).await?;
        if calls > limit.into() {
            Err(Error::RateLimited { limit, wait: ends_at.since(now) })
        } else {
            Ok(())
        }
    }
}

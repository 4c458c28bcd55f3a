//! Whether a project has been deleted.

use std::time::Duration;

use hookline_domain::{
    account::Tenant,
    value::{Moment, ProjectId},
};
use hookline_platform::{Fault, clock::Clock, table::Table};

use crate::cache::DeletionCache;

/// How long an answer is trusted, and so how long a function goes on working for a deleted project.
const CACHE_TIME: Duration = Duration::from_secs(3);

/// Asks the table for a project's deletion. Only that item says so: a missing project does not.
#[derive(Clone, Copy)]
pub(crate) struct Deletions<'a> {
    pub table: &'a Table,
    pub clock: &'a dyn Clock,
    pub cache: &'a DeletionCache,
}

impl Deletions<'_> {
    pub async fn deleted_at(&self, tenant: &Tenant) -> Result<Option<Moment>, Fault> {
        let (Tenant { org, project, .. }, now) = (tenant, self.clock.now());
        if let Some(known) = self.cache.get(project, now) {
            return Ok(known);
        }
        let read = self.table.project_deleted_at(org, project).await?;
        // A deletion that this instance has made meanwhile stands.
        Ok(self.cache.get_or_insert(project.clone(), || read, now, CACHE_TIME).or(read))
    }

    pub async fn is_deleted(&self, tenant: &Tenant) -> Result<bool, Fault> {
        Ok(self.deleted_at(tenant).await?.is_some())
    }

    /// Makes a deletion hold at once in this instance.
    pub fn remember(&self, project: ProjectId, deleted_at: Moment) {
        self.cache.insert(project, Some(deleted_at), self.clock.now(), CACHE_TIME);
    }
}

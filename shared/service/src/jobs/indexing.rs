//! Putting what release 3bf86ea stored in the lists that came later: an org's projects, the projects
//! of its triggers, and the triggers that are failing. The first call that needs those begins it.

use hookline_domain::{
    account::{ApiKey, Environment, Tenant},
    delivery::{Job, JobStatus, Progress, Work},
    value::ProjectId,
};
use hookline_platform::{Fault, table::PageRequest};

use super::{JobRunner, pages::PageDone};
use crate::parallel::in_parallel;

/// An org has one such job, so calls that race begin one.
const JOB: &str = "job_index00000000000";
const PROJECTS: usize = 100;
const TRIGGERS: usize = 500;

/// A cursor is the last project that is done, or this, within one that has many triggers.
fn cursor_within(tenant: &Tenant, after: &str) -> String {
    format!("{tenant} {after}")
}

impl JobRunner<'_> {
    /// Whether the lists of a key's org are whole. If not, this sees to it that they will be.
    pub async fn ensure_indexed(&self, key: &ApiKey) -> Result<bool, Fault> {
        if self.table.is_indexed(&key.org).await? {
            return Ok(true);
        }
        let (org, environment) = (key.org.clone(), Environment::Live);
        let tenant = Tenant { org, project: ProjectId::all_projects(), environment };
        let id = JOB.parse().expect("the constant is a job's id");
        let read = self.table.fetch_job(&tenant, &id).await?.found();
        if read.as_ref().is_none_or(|job| job.status != JobStatus::Running)
            && let Some(saved) = self
                .save(read.as_ref(), Job::new(tenant, id, Work::Index, self.clock.now()))
                .await?
        {
            self.begin_job(saved).await;
        }
        self.table.is_indexed(&key.org).await
    }

    pub(super) async fn index(&self, job: &Job) -> Result<PageDone, Fault> {
        let within = job.cursor.as_ref().and_then(|cursor| cursor.split_once(' '));
        let progress = match within.and_then(|(tenant, after)| Some((tenant.parse().ok()?, after)))
        {
            Some((tenant, after)) => self.index_large_tenant(tenant, after).await?,
            None => self.index_projects(job).await?,
        };
        if progress.next.is_none() {
            self.table.set_indexed(&job.tenant.org, true).await?;
        }
        Ok(PageDone { progress, is_incomplete: false })
    }

    async fn index_projects(&self, job: &Job) -> Result<Progress, Fault> {
        let request = PageRequest { limit: PROJECTS, after: job.cursor.clone(), offset: 0 };
        let page = self.table.page_projects(&job.tenant.org, &request).await?;
        // Each adds to a count that they share, so few are written at once.
        for some in page.entries.chunks(4) {
            in_parallel(some.iter().map(|(_, project)| self.table.list_project(project))).await?;
        }
        let tenants = page.values().flat_map(|one| one.environments().map(|half| one.tenant(half)));
        let tenants = Vec::from_iter(tenants);
        let (mut room, mut small, mut next) = (TRIGGERS as u64, Vec::new(), page.next.clone());
        for (tenant, count) in tenants.iter().zip(self.table.trigger_counts(&tenants).await?) {
            let Some(count) = count.filter(|count| *count > 0) else { continue };
            let Some(left) = room.checked_sub(count) else {
                next = Some(cursor_within(tenant, "!"));
                break;
            };
            room = left;
            small.push(tenant);
        }
        in_parallel(small.into_iter().map(|tenant| self.index_small_tenant(tenant))).await?;
        Ok(Progress { examined: page.entries.len(), next, ..Progress::default() })
    }

    async fn index_small_tenant(&self, tenant: &Tenant) -> Result<(), Fault> {
        let mut request = PageRequest { limit: TRIGGERS, ..PageRequest::default() };
        while let Some(next) = self.table.index_triggers(tenant, &request).await? {
            request.after = Some(next);
        }
        Ok(())
    }

    async fn index_large_tenant(&self, tenant: Tenant, after: &str) -> Result<Progress, Fault> {
        let request = PageRequest { limit: TRIGGERS, after: Some(after.to_owned()), offset: 0 };
        let next = match (self.table.index_triggers(&tenant, &request).await?, tenant.environment) {
            (Some(after), _) => cursor_within(&tenant, &after),
            (None, Environment::Live) => {
                cursor_within(&Tenant { environment: Environment::Test, ..tenant }, "!")
            }
            (None, Environment::Test) => tenant.project.to_string(),
        };
        Ok(Progress { next: Some(next), ..Progress::default() })
    }
}

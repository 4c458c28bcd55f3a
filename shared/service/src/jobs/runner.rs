//! Bulk work, a page at a time. The request that asks for it does the first pages, and the sweeper
//! the rest. A job is saved after each page, and a page done twice counts once.

use std::time::Duration;

use hookline_domain::{
    account::Tenant,
    delivery::{Job, JobStatus, Work},
    value::JobId,
};
use hookline_platform::{
    Fault,
    clock::Clock,
    metrics::Metrics,
    rng::Rng,
    table::{Stored, Table},
};
use tokio::time::Instant;

use super::Restarter;
use crate::{
    Error, deletions::Deletions, dispatch::Dispatcher, history::History, parallel::MAX_RACES,
    retention::Retention,
};

/// How much may be done before a job is left to whoever comes next.
#[derive(Clone, Copy)]
pub(super) struct PageLimit {
    pages: usize,
    deadline: Instant,
}

impl PageLimit {
    pub fn of_request() -> Self {
        Self { pages: 5, deadline: Instant::now() + Duration::from_secs(5) }
    }

    pub fn of_one_page() -> Self {
        Self { pages: 1, deadline: Instant::now() }
    }
}

/// Stores jobs and works through their pages.
#[derive(Clone, Copy)]
pub struct JobRunner<'a> {
    pub(crate) table: &'a Table,
    pub(crate) clock: &'a dyn Clock,
    pub(crate) rng: &'a Rng,
    pub(crate) metrics: &'a Metrics,
    pub(crate) retention: Retention<'a>,
    pub(crate) deletions: Deletions<'a>,
    pub(crate) dispatcher: Dispatcher<'a>,
    pub(crate) history: History<'a>,
    pub(crate) restarter: Restarter<'a>,
}

impl JobRunner<'_> {
    pub async fn get(&self, tenant: &Tenant, id: &JobId) -> Result<Job, Error> {
        self.table.job(tenant, id).await?.ok_or_else(|| Error::not_found("job", id))
    }

    /// Stops a job, and gives it as it then is. One that has ended stays as it ended.
    pub async fn cancel(&self, tenant: &Tenant, id: &JobId) -> Result<Job, Error> {
        for _ in 0..MAX_RACES {
            let read = self.table.fetch_job(tenant, id).await?.into_result()?;
            let read = read.ok_or_else(|| Error::not_found("job", id))?;
            if read.status != JobStatus::Running {
                return Ok(read.value);
            }
            if let Some(why) = read.work.why_it_must_finish() {
                return Err(Error::invalid("id", why));
            }
            let mut job = read.value.clone();
            job.cancel(self.clock.now());
            if let Some(saved) = self.save(Some(&read), job).await? {
                return Ok(saved.value);
            }
        }
        Err(Fault::contended("cancelling a job").into())
    }

    pub(crate) async fn save(
        &self,
        read: Option<&Stored<Job>>,
        job: Job,
    ) -> Result<Option<Stored<Job>>, Fault> {
        self.table.put_job(read, job, self.retention.period).await
    }

    pub(crate) fn new_job(&self, tenant: &Tenant, work: Work) -> Job {
        Job::new(tenant.clone(), self.rng.draw(JobId::generate), work, self.clock.now())
    }

    /// Begins the release that a change to a trigger made, and gives its id if more remains.
    pub(crate) async fn begin_release(&self, job: Option<Stored<Job>>) -> Option<JobId> {
        Some(self.begin_job(job?).await)
            .filter(|job| job.status == JobStatus::Running)
            .map(|job| job.id)
    }

    /// Has the sweeper do a release in a minute. By then the senders that read the old trigger have
    /// ended, and the index shows what they wrote.
    pub(crate) async fn release_later(&self, tenant: &Tenant, release: Work) {
        if let Err(fault) = self.save(None, self.new_job(tenant, release)).await {
            self.metrics.fault("storing a later release", &fault);
        }
    }

    /// The job is stored, so after a fault the sweeper takes it up and the request has succeeded.
    pub(super) async fn begin_job(&self, saved: Stored<Job>) -> Job {
        let job = saved.value.clone();
        self.run_job(Some(saved), job.clone(), PageLimit::of_request()).await.unwrap_or_else(
            |fault| {
                self.metrics.fault("beginning a job", &fault);
                job
            },
        )
    }

    /// A page that was under way when its job was cancelled has still queued its deliveries.
    async fn count_if_cancelled(&self, worked: &Job) -> Result<(), Fault> {
        let read = self.table.fetch_job(&worked.tenant, &worked.id).await?.found();
        let Some(read) = read.filter(|read| read.status == JobStatus::Cancelled) else {
            return Ok(());
        };
        let mut job = worked.clone();
        job.cancel(self.clock.now());
        self.save(Some(&read), job).await.map(drop)
    }

    /// A job that was never saved, and that its first page finishes, leaves nothing behind.
    pub(super) async fn run_job(
        &self,
        mut saved: Option<Stored<Job>>,
        mut job: Job,
        budget: PageLimit,
    ) -> Result<Job, Fault> {
        for page in 1.. {
            match self.run_page(&job).await {
                Ok(done) => job.finish_page(done.progress, done.is_incomplete, self.clock.now()),
                Err(Error::Fault(fault @ Fault::Unreadable(_))) => {
                    self.metrics.skipped(&fault);
                    job.wait_for_next_pass(self.clock.now());
                }
                Err(Error::Fault(fault)) => return Err(fault),
                Err(refusal) => job.fail(&refusal.to_string(), self.clock.now()),
            }
            let is_running = job.status == JobStatus::Running;
            let goes_on = is_running
                && !job.awaits_next_pass()
                && page < budget.pages
                && Instant::now() < budget.deadline;
            if !job.awaits_next_pass() {
                job.lease(goes_on, self.clock.now());
            }
            if is_running || saved.is_some() {
                saved = self.save(saved.as_ref(), job.clone()).await?;
                if saved.is_none() {
                    self.count_if_cancelled(&job).await?;
                }
            }
            if !goes_on || saved.is_none() {
                break;
            }
        }
        Ok(job)
    }
}

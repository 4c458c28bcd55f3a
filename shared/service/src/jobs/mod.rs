//! Bulk work, a page at a time. The request that asks for it does the first pages, and the
//! sweeper the rest. A job is saved after each page, and a page done twice counts once.

mod pages;

use std::time::Duration;

use futures::future::join_all;
use hookline_domain::{
    account::{ApiKey, Tenant},
    delivery::{Include, Job, JobStatus, Work},
    value::{JobId, Period, TriggerId},
};
use hookline_platform::{Fault, table::Stored};
use tokio::time::Instant;

use crate::{Error, Service};

/// How many jobs the sweeper works on at once.
const AT_ONCE: usize = 4;

/// How much may be done before a job is left to whoever comes next.
#[derive(Clone, Copy)]
struct Allowance {
    pages: usize,
    deadline: Instant,
}

impl Allowance {
    fn of_request() -> Self {
        Self { pages: 5, deadline: Instant::now() + Duration::from_secs(5) }
    }
}

impl Service {
    /// Makes every waiting retry due now, in each project that `key` reaches.
    pub async fn retry_pending(&self, key: &ApiKey, tenant: &Tenant) -> Result<Job, Error> {
        let job =
            self.new_job(tenant, Work::RetryPending { every_project: key.grant.project.is_none() });
        Ok(self.work(None, job, Allowance::of_request()).await?)
    }

    /// Starts a trigger's deliveries again, each with a fresh ladder.
    pub async fn recover(
        &self,
        tenant: &Tenant,
        trigger: &TriggerId,
        period: Period,
        include: Include,
    ) -> Result<Job, Error> {
        self.living_trigger(tenant, trigger).await?;
        // Without an end it would chase the events that are published while it runs.
        let period = Period { to: period.to.min(self.now()), ..period };
        let job = self.new_job(tenant, Work::Recover { trigger: trigger.clone(), period, include });
        Ok(match self.save_job(None, job.clone()).await? {
            Some(saved) => self.begin_job(saved).await,
            None => job,
        })
    }

    /// A job.
    pub async fn job(&self, tenant: &Tenant, id: &JobId) -> Result<Job, Error> {
        self.table.job(tenant, id).await?.ok_or_else(|| Error::not_found("job", id))
    }

    /// Works on the jobs that nobody holds, until none is left or `deadline`.
    pub async fn work_jobs(&self, deadline: Instant) -> Result<(), Fault> {
        while Instant::now() < deadline {
            let jobs = self.table.waiting_jobs(self.now(), AT_ONCE).await?;
            if jobs.is_empty() {
                break;
            }
            let allowance = Allowance { pages: usize::MAX, deadline };
            join_all(jobs.into_iter().map(|job| self.take_up(job, allowance)))
                .await
                .into_iter()
                .collect::<Result<(), _>>()?;
        }
        Ok(())
    }

    pub(crate) async fn save_job(
        &self,
        read: Option<&Stored<Job>>,
        job: Job,
    ) -> Result<Option<Stored<Job>>, Fault> {
        self.table.put_job(read, job, self.settings.retention).await
    }

    pub(crate) fn new_job(&self, tenant: &Tenant, work: Work) -> Job {
        Job::new(tenant.clone(), self.dice.roll(JobId::generate), work, self.now())
    }

    /// Begins the release that a change to a trigger made, and gives its id if more remains.
    pub(crate) async fn begin_release(&self, job: Option<Stored<Job>>) -> Option<JobId> {
        Some(self.begin_job(job?).await)
            .filter(|job| job.status == JobStatus::Running)
            .map(|job| job.id)
    }

    /// The job is stored, so after a fault the sweeper takes it up and the request has succeeded.
    async fn begin_job(&self, saved: Stored<Job>) -> Job {
        let job = saved.value.clone();
        self.work(Some(saved), job.clone(), Allowance::of_request()).await.unwrap_or_else(|fault| {
            self.metrics.fault("beginning a job", &fault);
            job
        })
    }

    async fn take_up(&self, read: Stored<Job>, allowance: Allowance) -> Result<(), Fault> {
        let mut job = read.value.clone();
        job.lease(true, self.now());
        match self.save_job(Some(&read), job.clone()).await? {
            Some(saved) => self.work(Some(saved), job, allowance).await.map(drop),
            None => Ok(()),
        }
    }

    /// A job that was never saved, and that its first page finishes, leaves nothing behind.
    async fn work(
        &self,
        mut saved: Option<Stored<Job>>,
        mut job: Job,
        allowance: Allowance,
    ) -> Result<Job, Fault> {
        for page in 1.. {
            match self.work_page(&job).await {
                Ok(progress) => job.advance(progress, self.now()),
                Err(Error::Fault(fault)) => return Err(fault),
                Err(refusal) => job.fail(&refusal.to_string(), self.now()),
            }
            let is_running = job.status == JobStatus::Running;
            let goes_on =
                is_running && page < allowance.pages && Instant::now() < allowance.deadline;
            job.lease(goes_on, self.now());
            if is_running || saved.is_some() {
                saved = self.save_job(saved.as_ref(), job.clone()).await?;
            }
            if !goes_on || saved.is_none() {
                break;
            }
        }
        Ok(job)
    }
}

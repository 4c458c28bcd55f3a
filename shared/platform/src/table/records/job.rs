//! Bulk jobs.

use std::time::Duration;

use hookline_domain::{
    account::Tenant,
    delivery::{Include, Job, JobStatus, Stage, Work},
    value::{EventId, Invalid, JobId, Moment, Period, TriggerId},
};
use serde::{Deserialize, Serialize};

use crate::{
    Fault,
    table::engine::{
        BY_TIME, Fetched, Item, Query, Record, Stored, StoredForm, Table, Write, keys, number,
        stored_form,
    },
};

stored_form! {
    struct JobRecord for Job {
        tenant: Tenant,
        id: JobId,
        work: WorkForm,
        status: JobStatus,
        error: Option<String>,
        stage: Stage,
        cursor: Option<String>,
        examined: u64,
        enqueued: u64,
        triggers_affected: u64,
        last_trigger: Option<TriggerId>,
        resume_at: Option<Moment>,
        created_at: Moment,
        updated_at: Moment,
    }
}

impl Record for JobRecord {
    type Value = Job;
    const FORMAT: u64 = 1;
}

stored_form! {
    struct PeriodForm for Period {
        from: Moment,
        to: Moment,
    }
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
enum WorkForm {
    Release { trigger: TriggerId, has_closed: bool },
    RetryPending { every_project: bool },
    Replay { event: EventId },
    Recover { trigger: TriggerId, period: PeriodForm, include: Include },
}

impl StoredForm<Work> for WorkForm {
    fn of(work: &Work) -> Self {
        match work.clone() {
            Work::Release { trigger, has_closed } => Self::Release { trigger, has_closed },
            Work::RetryPending { every_project } => Self::RetryPending { every_project },
            Work::Replay { event } => Self::Replay { event },
            Work::Recover { trigger, period, include } => {
                Self::Recover { trigger, period: PeriodForm::of(&period), include }
            }
        }
    }

    fn restore(self) -> Result<Work, Invalid> {
        Ok(match self {
            Self::Release { trigger, has_closed } => Work::Release { trigger, has_closed },
            Self::RetryPending { every_project } => Work::RetryPending { every_project },
            Self::Replay { event } => Work::Replay { event },
            Self::Recover { trigger, period, include } => {
                Work::Recover { trigger, period: period.restore()?, include }
            }
        })
    }
}

/// A job as it is to be stored over `read`, and the write that does so.
pub(super) fn put_job(
    read: Option<&Stored<Job>>,
    job: Job,
    retention: Duration,
) -> (Stored<Job>, Write) {
    let job = Stored::next::<JobRecord>(&keys::job(&job.tenant, &job.id), read, job);
    let item = job.item().clone().watched(keys::WATCHED_JOBS, job.resume_at);
    let write = Write::replace(read, item.until(job.updated_at + retention));
    (job, write)
}

impl Table {
    pub async fn job(&self, tenant: &Tenant, id: &JobId) -> Result<Option<Job>, Fault> {
        self.get_value::<JobRecord>(&keys::job(tenant, id)).await
    }

    /// Writes a job over `read`, or where there is none. It gives `None` if someone else was first.
    pub async fn put_job(
        &self,
        read: Option<&Stored<Job>>,
        job: Job,
        retention: Duration,
    ) -> Result<Option<Stored<Job>>, Fault> {
        let (job, write) = put_job(read, job, retention);
        Ok(self.write(write).await?.map(|_| job))
    }

    /// The running jobs that have waited longest, of those that may be taken up by `until`.
    pub async fn waiting_jobs(
        &self,
        until: Moment,
        limit: usize,
    ) -> Result<Vec<Stored<Job>>, Fault> {
        let between = Some((number(0u8), number(until.millis())));
        let query = Query { between, ..Query::of(BY_TIME, keys::WATCHED_JOBS) };
        let (mut jobs, mut resume) = (Vec::new(), None);
        // Jobs that cannot be read stay at the front of the list, and must not hide those behind
        // them.
        loop {
            let found = self.query(&query, limit, resume).await?;
            let keys = Vec::from_iter(found.items.iter().map(Item::key));
            let fetched = self.fetch_each(&keys, Stored::read::<JobRecord>).await?;
            jobs.extend(
                fetched
                    .into_iter()
                    .filter_map(Fetched::found)
                    .filter(|job| job.resume_at.is_some_and(|at| at <= until)),
            );
            resume = found.resume;
            if jobs.len() >= limit || resume.is_none() {
                jobs.truncate(limit);
                return Ok(jobs);
            }
        }
    }
}

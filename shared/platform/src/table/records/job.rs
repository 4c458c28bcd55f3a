//! Bulk jobs.

use std::time::Duration;

use hookline_domain::{
    account::Tenant,
    delivery::Job,
    value::{JobId, Moment},
};

use crate::{
    Fault,
    table::engine::{BY_TIME, Item, Query, Stored, Table, Write, keys, number},
};

pub(super) fn job_item(job: &Stored<Job>, retention: Duration) -> Item {
    let item = Item::versioned(&keys::job(&job.tenant, &job.id), job);
    item.watched(keys::WATCHED_JOBS, job.resume_at).until(job.updated_at + retention)
}

impl Table {
    pub async fn job(&self, tenant: &Tenant, id: &JobId) -> Result<Option<Job>, Fault> {
        self.get_value(&keys::job(tenant, id)).await
    }

    /// Writes a job over `read`, or where there is none. It gives `None` if someone else was first.
    pub async fn put_job(
        &self,
        read: Option<&Stored<Job>>,
        job: Job,
        retention: Duration,
    ) -> Result<Option<Stored<Job>>, Fault> {
        let job = Stored::fresh(job);
        Ok(self.write(Write::replace(read, job_item(&job, retention))).await?.map(|_| job))
    }

    /// The running jobs that have waited longest, of those that may be taken up by `until`.
    pub async fn waiting_jobs(
        &self,
        until: Moment,
        limit: usize,
    ) -> Result<Vec<Stored<Job>>, Fault> {
        let between = Some((number(0u8), number(until.millis())));
        let found = self
            .query(&Query { between, ..Query::of(BY_TIME, keys::WATCHED_JOBS) }, limit, None)
            .await?;
        let items = self.get_each(&found.items.iter().map(Item::key).collect::<Vec<_>>()).await?;
        let jobs = items.iter().flatten().filter_map(|item| self.readable(item.stored::<Job>()));
        Ok(jobs.filter(|job| job.resume_at.is_some_and(|at| at <= until)).collect())
    }
}

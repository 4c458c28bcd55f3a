//! `hookline_domain`: `job`.

use std::{
    fmt::{Debug, Display},
    hash::Hash,
    str::FromStr,
};

use hookline_domain::{
    ids::{EventId, JobId, TriggerId},
    job::{Include, Job, JobMark, JobStatus, Progress, Stage, Work},
    tenant::Tenant,
    text::Invalid,
    time::{Moment, Period},
};
use schemars::JsonSchema;
use serde::{Serialize, de::DeserializeOwned};

use crate::implements;

implements! {
    Include => Copy, Debug, DeserializeOwned, Display, FromStr<Err = Invalid>, Hash, JsonSchema,
    Ord, Send, Serialize, Sync
}

fn include_variants() {
    let _ = [Include::DeadLettered, Include::Missing, Include::All];
}

const _: &[Include] = Include::ALL;
const _: fn(Include) -> &'static str = Include::as_str;

implements! {
    JobStatus => Copy, Debug, DeserializeOwned, Display, FromStr<Err = Invalid>, Hash, JsonSchema,
    Ord, Send, Serialize, Sync
}

fn job_status_variants() {
    let _ = [JobStatus::Running, JobStatus::Done, JobStatus::Failed];
}

const _: &[JobStatus] = JobStatus::ALL;
const _: fn(JobStatus) -> &'static str = JobStatus::as_str;

implements! {
    Stage => Copy, Debug, DeserializeOwned, Display, FromStr<Err = Invalid>, Hash, JsonSchema, Ord,
    Send, Serialize, Sync
}

fn stage_variants() {
    let _ = [Stage::Pending, Stage::Failed, Stage::Deliveries, Stage::Events, Stage::Subscribers];
}

const _: &[Stage] = Stage::ALL;
const _: fn(Stage) -> &'static str = Stage::as_str;

implements!(Work => Clone, Debug, DeserializeOwned, Eq, Send, Serialize, Sync);

fn work_variant_fields(value: Work) {
    match value {
        Work::Release { trigger, has_closed, .. } => {
            let _: TriggerId = trigger;
            let _: bool = has_closed;
            let _ = Work::Release { trigger, has_closed };
        }
        Work::RetryPending { every_project, .. } => {
            let _: bool = every_project;
            let _ = Work::RetryPending { every_project };
        }
        Work::Replay { event, .. } => {
            let _: EventId = event;
            let _ = Work::Replay { event };
        }
        Work::Recover { trigger, period, include, .. } => {
            let _: TriggerId = trigger;
            let _: Period = period;
            let _: Include = include;
            let _ = Work::Recover { trigger, period, include };
        }
        _ => {}
    }
}

implements!(JobMark => Clone, Debug, DeserializeOwned, Eq, Send, Serialize, Sync);

fn job_mark_fields(value: JobMark) {
    let _: JobId = value.job;
    let _: Stage = value.stage;
}

implements!(Progress => Debug, Default, Send, Sync);

fn progress_fields(value: Progress) {
    let _: usize = value.examined;
    let _: Vec<TriggerId> = value.enqueued;
    let _: Option<String> = value.next;
}

fn progress_filled_in(value: Progress) -> Progress {
    Progress { examined: value.examined, enqueued: value.enqueued, next: value.next }
}

implements!(Job => Clone, Debug, DeserializeOwned, Eq, Send, Serialize, Sync);

fn job_fields(value: Job) {
    let _: Tenant = value.tenant;
    let _: JobId = value.id;
    let _: Work = value.work;
    let _: JobStatus = value.status;
    let _: Option<String> = value.error;
    let _: Stage = value.stage;
    let _: Option<String> = value.cursor;
    let _: u64 = value.examined;
    let _: u64 = value.enqueued;
    let _: u64 = value.triggers_affected;
    let _: Option<TriggerId> = value.last_trigger;
    let _: Option<Moment> = value.resume_at;
    let _: Moment = value.created_at;
    let _: Moment = value.updated_at;
}

const _: fn(Tenant, JobId, Work, Moment) -> Job = Job::new;
const _: fn(&Job) -> JobMark = Job::mark;
const _: fn(&mut Job, bool, Moment) = Job::lease;
const _: fn(&mut Job, Progress, Moment) = Job::advance;
const _: fn(&mut Job, &str, Moment) = Job::fail;

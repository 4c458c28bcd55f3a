//! `hookline recover`, and waiting for jobs.

use std::time::Duration;

use anyhow::ensure;
use hookline_domain::ids::TriggerId;

use crate::{
    client::{Client, Record, Remote},
    output::progress,
};

#[derive(clap::Args)]
pub struct Recover {
    /// The trigger's id
    trigger: TriggerId,
    /// The earliest time that an event was accepted, in ISO 8601
    #[arg(long, value_name = "TIME")]
    from: String,
    /// The latest time; a date includes its day
    #[arg(long, value_name = "TIME")]
    to: Option<String>,
    /// dead_lettered, missing or all [default: dead_lettered]
    #[arg(long, value_name = "WHICH")]
    include: Option<String>,
    /// Show the job as it begins, and do not wait for its end
    #[arg(long)]
    no_wait: bool,
    #[command(flatten)]
    remote: Remote,
}

impl Recover {
    pub async fn run(self) -> anyhow::Result<()> {
        let (api, include) =
            (self.remote.connect()?, self.include.map(|which| which.replace('-', "_")));
        let fields = Record::default()
            .with("from", Some(self.from))
            .with("to", self.to)
            .with("include", include);
        let job = api.post(&format!("triggers/{}/recover", self.trigger), fields).await?;
        let job = if self.no_wait { job } else { finish_job(&api, &job).await? };
        api.output.one(&job)
    }
}

/// The job that a reply names, once it is done; or the reply itself, if it names none.
pub async fn finish_job(api: &Client, reply: &Record) -> anyhow::Result<Record> {
    if !reply.has("job_id") {
        return Ok(reply.clone());
    }
    let (id, bar) =
        (reply.text("job_id"), progress(None, "{spinner} {elapsed} {human_pos} looked at, {msg}")?);
    loop {
        let job = api.get(&format!("jobs/{id}")).await?;
        ensure!(job.text("status") != "failed", "{id} failed: {}", job.text("error"));
        if job.text("status") == "done" {
            return Ok(job);
        }
        bar.set_position(job.get("examined"));
        bar.set_message(format!(
            "{} queued. {id} goes on if you stop waiting.",
            job.text("enqueued")
        ));
        tokio::time::sleep(Duration::from_secs(1)).await;
    }
}

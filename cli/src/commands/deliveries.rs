//! `hookline deliveries` and `hookline dlq`.

use std::{cmp::Reverse, collections::HashMap, time::Duration};

use anyhow::{bail, ensure};
use hookline_domain::value::{DeliveryId, TriggerId, json_text};

use super::{
    Between, Limit, example,
    waiting::{finish_job, next_attempt},
};
use crate::{
    client::{Client, Query},
    output::{fields, inert, say, table},
    record::{List, Record},
};

const COLUMNS: [&str; 6] = ["id", "fired_at", "event", "status", "attempt", "last_error"];

/// How many of the newest deliveries are watched for changes.
const FOLLOWED: usize = 300;

#[derive(clap::Args)]
pub struct Selection {
    /// The trigger's id [default: every trigger that is not deleted]
    trigger: Option<TriggerId>,
    #[command(flatten)]
    between: Between,
    #[command(flatten)]
    limit: Limit,
}

#[derive(clap::Subcommand)]
pub enum Verb {
    /// List deliveries, newest first
    #[command(after_help = example("deliveries list trg_a1b2c3d4e5f6g7h8 --follow"))]
    List {
        #[command(flatten)]
        selection: Selection,
        /// Only those that are pending, failed, succeeded or dead_lettered
        #[arg(long)]
        status: Option<String>,
        /// Go on, with a line for each new delivery and each change
        #[arg(long, short)]
        follow: bool,
    },
    /// Show a delivery, with its attempts and its latest request and response
    #[command(after_help = example("deliveries get dlv_01KPTSJ4J0Q8W2X6B9D3F7H1KMa1b2c3d4e5f6g7h8"))]
    Get { id: DeliveryId },
    /// Make one more attempt now, and show how it went
    #[command(after_help = example("deliveries redeliver dlv_01KPTSJ4J0Q8W2X6B9D3F7H1KMa1b2c3d4e5f6g7h8"))]
    Redeliver { id: DeliveryId },
    /// Make every waiting retry due now
    #[command(after_help = example("deliveries retry-pending"))]
    RetryPending,
}

#[derive(clap::Subcommand)]
pub enum DlqVerb {
    /// List dead letters, newest first
    #[command(after_help = example("dlq list trg_a1b2c3d4e5f6g7h8 --from 2026-04-22"))]
    List(Selection),
    /// Make one more attempt now; `hookline recover` sends many again
    #[command(after_help = example("dlq redeliver dlv_01KPTSJ4J0Q8W2X6B9D3F7H1KMa1b2c3d4e5f6g7h8"))]
    Redeliver { id: DeliveryId },
}

impl Selection {
    /// The newest `limit` entries of the `kind` of list, over the triggers.
    async fn read(
        &self,
        api: &Client,
        kind: &str,
        more: &Query<'_>,
        limit: usize,
    ) -> anyhow::Result<List> {
        let query = [&[("from", self.between.from.clone()), ("to", self.between.to.clone())], more]
            .concat();
        if let Some(id) = &self.trigger {
            return api.list(&format!("triggers/{id}/{kind}"), &query, limit).await;
        }
        let mut all = List::default();
        for trigger in api.list("triggers", &[], usize::MAX).await?.data {
            let list =
                api.list(&format!("triggers/{}/{kind}", trigger.text("id")), &query, limit).await?;
            (all.total, all.total_is_capped) =
                (all.total + list.total, all.total_is_capped || list.total_is_capped);
            all.data.extend(list.data);
            all.data.sort_by_cached_key(|delivery| Reverse(delivery.text("event_id")));
            all.data.truncate(limit);
        }
        Ok(all)
    }

    async fn follow(&self, api: &Client, more: &Query<'_>) -> anyhow::Result<()> {
        let (mut seen, mut shown) = (HashMap::new(), self.limit.limit.get());
        loop {
            let newest = self.read(api, "deliveries", more, FOLLOWED).await?.data;
            let state = |delivery: &Record| (delivery.text("status"), delivery.text("attempt"));
            let changed = Vec::from_iter(
                newest
                    .iter()
                    .take(shown)
                    .filter(|one| seen.get(&one.text("id")) != Some(&state(one))),
            );
            for delivery in changed.into_iter().rev() {
                let [id, fired_at, event, status, attempt, error] =
                    COLUMNS.map(|name| delivery.text(name));
                let line =
                    format!("{fired_at}  {id}  {status:13}  attempt {attempt}  {event}  {error}");
                say(inert(if api.output.json { delivery.to_json() } else { line }.trim_end()))?;
            }
            (seen, shown) = (
                newest.iter().map(|delivery| (delivery.text("id"), state(delivery))).collect(),
                FOLLOWED,
            );
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
    }
}

pub fn request_text(request: &Record) -> anyhow::Result<String> {
    let body = json_text::indented(&request.text("body"), 1 << 20);
    Ok(format!("POST {}\n{}\n\n{body}", request.text("url"), fields(&request.get("headers"))?))
}

fn show(api: &Client, delivery: &Record) -> anyhow::Result<()> {
    let mut parts = vec![fields(&delivery.clone().without(&["request", "response", "attempts"]))?];
    let (attempts, response) =
        (delivery.get::<Vec<Record>>("attempts"), delivery.get::<Record>("response"));
    if !attempts.is_empty() {
        parts.push(table(&attempts, &["attempt", "at", "http_status", "duration_ms", "error"])?);
    }
    if delivery.has("request") {
        parts.push(request_text(&delivery.get("request"))?);
        parts.extend(
            response
                .has("status")
                .then(|| format!("HTTP {}\n{}", response.text("status"), response.text("body"))),
        );
    }
    api.output.print(delivery, parts.join("\n\n"))
}

async fn redeliver(api: &Client, id: &DeliveryId) -> anyhow::Result<()> {
    let before = api.get(&format!("deliveries/{id}")).await?.get("attempt");
    api.post(&format!("triggers/deliveries/{id}/redeliver"), Record::default()).await?;
    let delivery = next_attempt(api, id, before).await?;
    api.output.print(&delivery, table(std::slice::from_ref(&delivery), &COLUMNS)?)?;
    ensure!(delivery.get::<u32>("attempt") > before, "{}", delivery.text("last_error"));
    match delivery.get::<Vec<Record>>("attempts").pop().filter(|attempt| attempt.has("error")) {
        Some(attempt) => bail!("the attempt failed: {}", attempt.text("error")),
        None => Ok(()),
    }
}

impl Verb {
    pub async fn run(self, api: &Client) -> anyhow::Result<()> {
        match self {
            Self::List { selection, status, follow } => {
                let query = [("status", status.map(|status| status.replace('-', "_")))];
                if follow {
                    return selection.follow(api, &query).await;
                }
                api.output.list(
                    &selection.read(api, "deliveries", &query, selection.limit.limit.get()).await?,
                    &COLUMNS,
                )
            }
            Self::Get { id } => show(api, &api.get(&format!("deliveries/{id}")).await?),
            Self::Redeliver { id } => redeliver(api, &id).await,
            Self::RetryPending => api.output.one(
                &finish_job(api, &api.post("triggers/retry-pending", Record::default()).await?)
                    .await?,
            ),
        }
    }
}

impl DlqVerb {
    pub async fn run(self, api: &Client) -> anyhow::Result<()> {
        match self {
            Self::List(selection) => api.output.list(
                &selection.read(api, "dlq", &[], selection.limit.limit.get()).await?,
                &COLUMNS,
            ),
            Self::Redeliver { id } => redeliver(api, &id).await,
        }
    }
}

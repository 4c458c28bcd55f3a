//! `hookline webhooks test`.

use anyhow::ensure;
use futures::{StreamExt, stream};
use hookline_domain::event::{EventName, EventPattern};

use super::{example, triggers::Sample, waiting::next_attempt};
use crate::{
    client::{Client, List, Record},
    input::Text,
    output::progress,
};

#[derive(clap::Subcommand)]
pub enum Verb {
    /// Test-fire every endpoint that is subscribed to an event, and show how each answered
    #[command(after_help = example("webhooks test --event license.seat.acquired"))]
    Test {
        /// The event's type
        #[arg(long, value_name = "NAME")]
        event: EventName,
        /// Its payload as JSON or @FILE, if not the type's sample
        #[arg(long, value_name = "JSON")]
        data: Option<Text>,
    },
}

impl Verb {
    pub async fn run(self, api: &Client) -> anyhow::Result<()> {
        let Self::Test { event, data } = self;
        let mut triggers = api.list("triggers", &[], usize::MAX).await?.data;
        triggers.retain(|trigger| {
            trigger.get::<Vec<EventPattern>>("events").iter().any(|pattern| pattern.matches(&event))
        });
        ensure!(
            !triggers.is_empty(),
            "no endpoint is subscribed to {event}; `hookline triggers create` makes one"
        );
        test_fire(api, triggers, Sample { event: Some(event.to_string()), data }.fields()?).await
    }
}

/// It fails unless every trigger answers 2xx.
pub async fn test_fire(api: &Client, triggers: Vec<Record>, sample: Record) -> anyhow::Result<()> {
    let bar = progress(Some(triggers.len() as u64), "{spinner} {wide_bar} {pos}/{len} answered")?;
    let fire = async |trigger: &Record| {
        let fired =
            api.post(&format!("triggers/{}/test-fire", trigger.text("id")), sample.clone()).await?;
        next_attempt(api, &fired.text("delivery_id").parse()?, 0).await
    };
    let answer = async |trigger: Record| {
        let unsent =
            |why: anyhow::Error| Record::default().with("last_error", Some(format!("{why:#}")));
        let delivery =
            fire(&trigger).await.unwrap_or_else(unsent).without(&["request", "attempts"]);
        bar.inc(1);
        let named = [("trigger_id", "id"), ("name", "name"), ("webhook_url", "webhook_url")];
        named
            .into_iter()
            .fold(delivery, |delivery, (name, own)| delivery.with(name, Some(trigger.text(own))))
    };
    let data: Vec<Record> = stream::iter(triggers).map(answer).buffered(8).collect().await;
    bar.finish_and_clear();
    let (total, failed) =
        (data.len(), data.iter().filter(|delivery| delivery.text("status") != "succeeded").count());
    let columns =
        ["trigger_id", "name", "webhook_url", "status", "http_status", "duration_ms", "last_error"];
    api.output.list(&List { data, total, ..List::default() }, &columns)?;
    ensure!(failed == 0, "{failed} of {total} did not answer 2xx");
    Ok(())
}

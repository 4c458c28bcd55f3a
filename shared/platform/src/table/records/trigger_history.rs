//! A trigger's former URLs and templates, which past attempts and deliveries under way name, and
//! its former topics, where an erasure finds its ended subscriptions.

use std::time::Duration;

use hookline_domain::{
    trigger::{Transform, Trigger},
    value::{Moment, days},
    wire::WebhookUrl,
};

use crate::{
    Fault,
    table::engine::{Item, Key, PURGE_AT, Record, Table, Write, keys, stored_form},
};

/// How long past retention a delivery may still be retrying, and so need its trigger.
pub(super) const RETRY_MARGIN: Duration = days(30);

stored_form! {
    struct FormerUrlRecord {
        url: String,
    }
}

impl Record for FormerUrlRecord {
    type Value = Self;
    const FORMAT: u64 = 1;
}

stored_form! {
    struct FormerTemplateRecord {
        template: String,
    }
}

impl Record for FormerTemplateRecord {
    type Value = Self;
    const FORMAT: u64 = 1;
}

stored_form! {
    pub(super) struct FormerTopicsRecord {
        pub partitions: Vec<String>,
    }
}

impl Record for FormerTopicsRecord {
    type Value = Self;
    const FORMAT: u64 = 1;
}

/// Keeps what `before` has and `after` does not.
pub(super) fn keep_history(before: &Trigger, after: &Trigger, until: Moment) -> Vec<Write> {
    let kinds = [keep_former_url, keep_former_template, keep_former_topics];
    kinds.into_iter().filter_map(|keep| keep(before, after, until)).collect()
}

fn keep_former_topics(before: &Trigger, after: &Trigger, until: Moment) -> Option<Write> {
    let former = before.topics().filter(|old| after.topics().all(|new| new != *old));
    let partitions = Vec::from_iter(former.map(|topic| keys::subscriptions(&topic)));
    let key = Key::new(
        keys::former_topics(&before.tenant, &before.id),
        keys::digest(&partitions.concat()),
    );
    let record = (!partitions.is_empty()).then_some(FormerTopicsRecord { partitions })?;
    Some(Write::put(Item::of::<FormerTopicsRecord>(&key, &record).until(until)))
}

/// Keeps the URL of `before`, if `after` has another.
fn keep_former_url(before: &Trigger, after: &Trigger, until: Moment) -> Option<Write> {
    let key = keys::former_url(&before.tenant, &before.id, before.revision);
    let item = Item::of::<FormerUrlRecord>(&key, &FormerUrlRecord { url: before.url.to_string() });
    (before.revision != after.revision).then(|| Write::put(item.until(until)))
}

/// Keeps the template of `before`, if `after` has another or none.
fn keep_former_template(before: &Trigger, after: &Trigger, until: Moment) -> Option<Write> {
    let former = before
        .controls
        .transform
        .as_ref()
        .filter(|former| after.controls.transform.as_ref() != Some(former))?;
    let key = keys::former_transform(&before.tenant, &before.id, &former.id());
    let record = FormerTemplateRecord { template: former.as_str().to_owned() };
    Some(Write::patch(Item::of::<FormerTemplateRecord>(&key, &record).until(until), &[PURGE_AT]))
}

impl Table {
    /// The URL that `trigger` had at `revision`.
    pub async fn url_at(
        &self,
        trigger: &Trigger,
        revision: u32,
    ) -> Result<Option<WebhookUrl>, Fault> {
        if revision == trigger.revision {
            return Ok(Some(trigger.url.clone()));
        }
        let key = keys::former_url(&trigger.tenant, &trigger.id, revision);
        let former = self.get_value::<FormerUrlRecord>(&key).await?;
        Ok(former.and_then(|former| WebhookUrl::from_stored(&former.url).ok()))
    }

    /// The template with this id, which `trigger` has or had.
    pub async fn transform(&self, trigger: &Trigger, id: &str) -> Result<Option<Transform>, Fault> {
        if let Some(current) = trigger.controls.transform.as_ref().filter(|own| own.id() == id) {
            return Ok(Some(current.clone()));
        }
        let key = keys::former_transform(&trigger.tenant, &trigger.id, id);
        let former = self.get_value::<FormerTemplateRecord>(&key).await?;
        Ok(former.map(|former| Transform::from_stored(former.template)))
    }
}

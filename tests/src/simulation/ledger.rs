//! What happened in a run, as the table, the receivers and the callers saw it.

use std::collections::{BTreeMap, HashMap};

use hookline_domain::{
    delivery::{Delivery, Job, Wake},
    event::Event,
    trigger::Trigger,
    value::{DeliveryId, EventId, JobId, Moment, TriggerId},
    wire::WebhookUrl,
};
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::{Mishap, lambda::Function};
use crate::{Received, text};

pub struct Call {
    pub at: Moment,
    pub invocation: usize,
    pub operation: String,
    pub mishap: Option<Mishap>,
}

pub struct Invocation {
    pub function: Function,
    pub began: Moment,
    pub ended: Option<Moment>,
    pub has_died: bool,
}

/// What an item held from one write on.
pub struct Version<T> {
    pub at: Moment,
    pub invocation: usize,
    pub value: T,
}

pub struct Post {
    pub invocation: usize,
    pub began: Moment,
    pub ended: Moment,
    pub url: WebhookUrl,
    pub request: Received,
    pub status: Option<u16>,
}

/// A request that may send something again.
pub struct Ask {
    pub invocation: usize,
    pub verb: &'static str,
    /// The deliveries that its reply promised.
    pub promised: Vec<DeliveryId>,
}

/// An event that a publisher or a provider was told had been accepted.
pub struct Accepted {
    /// Text in its payload that no other event has.
    pub marker: String,
    pub id: Option<EventId>,
    /// Whether sending it again must make no second event.
    pub is_once: bool,
}

#[derive(Default)]
pub struct Ledger {
    pub calls: Vec<Call>,
    pub invocations: Vec<Invocation>,
    pub accepted: Vec<Accepted>,
    pub asks: Vec<Ask>,
    pub events: BTreeMap<EventId, (Event, String)>,
    /// When each event was stored, and by which invocation.
    pub stored: BTreeMap<EventId, (Moment, usize)>,
    pub triggers: BTreeMap<TriggerId, Vec<Version<Trigger>>>,
    pub deliveries: BTreeMap<DeliveryId, Vec<Version<Delivery>>>,
    pub jobs: BTreeMap<JobId, Job>,
    pub posts: BTreeMap<DeliveryId, Vec<Post>>,
    pub dead_letters: Vec<Wake>,
    pub messages_received: usize,
    /// Everything above, as lines to read when a run fails.
    pub story: Vec<(Moment, String)>,
    items: HashMap<(String, String), Value>,
}

fn read<T: DeserializeOwned>(item: &Value) -> T {
    serde_dynamo::from_item(serde_json::from_value::<serde_dynamo::Item>(item.clone()).unwrap())
        .unwrap()
}

impl Ledger {
    pub fn tell(&mut self, at: Moment, invocation: usize, what: impl std::fmt::Display) {
        self.story.push((
            at,
            format!("{:?} {invocation}: {what}", self.invocations[invocation].function),
        ));
    }

    pub fn begin(&mut self, function: Function, began: Moment) -> usize {
        self.invocations.push(Invocation { function, began, ended: None, has_died: false });
        self.invocations.len() - 1
    }

    pub fn end(&mut self, number: usize, at: Moment, has_died: bool) {
        (self.invocations[number].ended, self.invocations[number].has_died) = (Some(at), has_died);
        if has_died {
            self.tell(at, number, "died");
        }
    }

    pub fn call(&mut self, at: Moment, invocation: usize, operation: &str, mishap: Option<Mishap>) {
        if let Some(mishap) = mishap {
            self.tell(at, invocation, format_args!("{mishap:?} at {operation}"));
        }
        self.calls.push(Call { at, invocation, operation: operation.to_owned(), mishap });
    }

    pub fn post(&mut self, delivery: DeliveryId, post: Post) {
        self.tell(
            post.began,
            post.invocation,
            format_args!("POST {delivery} gets {:?}", post.status),
        );
        self.posts.entry(delivery).or_default().push(post);
    }

    /// Takes in an item that was written, and tells whether that changed it.
    pub fn put(&mut self, item: &Value, invocation: usize, at: Moment) -> bool {
        let (partition, sort) = (text(&item["pk"]["S"]), text(&item["sk"]["S"]));
        if self.items.insert((partition.clone(), sort), item.clone()).as_ref() == Some(item) {
            return false;
        }
        match partition.split('#').next().unwrap() {
            "evt" | "fixture" => self.put_event(item, invocation, at),
            "trg" | "deleted" => {
                let value: Trigger = read(item);
                let patterns = Vec::from_iter(value.patterns().map(ToString::to_string));
                self.tell(
                    at,
                    invocation,
                    format_args!(
                        "{} is {:?}, circuit {}, for {patterns:?} at {}",
                        value.id,
                        value.gate(),
                        value.circuit(),
                        value.url
                    ),
                );
                self.triggers.entry(value.id.clone()).or_default().push(Version {
                    at,
                    invocation,
                    value,
                });
            }
            "dlv" => {
                let value: Delivery = read(item);
                let Delivery { id, status, redeliveries, .. } = &value;
                let (attempts, claim, is_held) = (
                    value.attempts(),
                    value.claim.map(|claim| claim.purpose),
                    value.held_at.is_some(),
                );
                let state = format!(
                    "{status}, attempts {attempts}, asked {redeliveries}, claim {claim:?}, held {is_held}"
                );
                self.tell(at, invocation, format_args!("{id} is {state}"));
                self.deliveries.entry(id.clone()).or_default().push(Version {
                    at,
                    invocation,
                    value,
                });
            }
            "job" => {
                let job: Job = read(item);
                self.jobs.insert(job.id.clone(), job);
            }
            _ => {}
        }
        true
    }

    fn put_event(&mut self, item: &Value, invocation: usize, at: Moment) {
        let event: Event = read(item);
        let apart =
            self.items.get(&(format!("data#{}#{}", event.tenant, event.id.body()), "-".into()));
        let data = text(&apart.unwrap_or(item)["data"]["S"]);
        self.tell(at, invocation, format_args!("{} is a {}", event.id, event.name));
        self.stored.insert(event.id, (at, invocation));
        self.events.insert(event.id, (event, data));
    }

    /// The versions of a trigger that may have been in force at some time from `from` to `to`.
    /// One may be from when its edit began until the next is stored, and `None` is the time before the first.
    pub fn in_force(&self, trigger: &TriggerId, from: Moment, to: Moment) -> Vec<Option<&Trigger>> {
        let versions = &self.triggers[trigger];
        let stood = versions.iter().enumerate().filter(|(n, version)| {
            self.invocations[version.invocation].began <= to
                && versions.get(n + 1).is_none_or(|next| from <= next.at)
        });
        (from <= versions[0].at)
            .then_some(None)
            .into_iter()
            .chain(stood.map(|(_, version)| Some(&version.value)))
            .collect()
    }

    /// Whether a request with one of these verbs was under way at some time from `from` to `to`.
    pub fn was_asked(&self, verbs: &[&str], from: Moment, to: Moment) -> bool {
        let asked = self
            .asks
            .iter()
            .filter(|ask| verbs.contains(&ask.verb))
            .map(|ask| &self.invocations[ask.invocation]);
        asked.into_iter().any(|ask| ask.began <= to && ask.ended.is_none_or(|ended| from <= ended))
    }
}

//! The calls of SQS and the scheduler, with the stack's settings.

use std::time::Duration;

use hookline_domain::value::Moment;
use rand::{RngExt, seq::SliceRandom};
use serde_json::json;

use super::{
    InjectedFault,
    call::{Reply, Request, refusal},
    queues::{Batch, Message, Queues},
    world::State,
};
use crate::{moment, text};

const VISIBILITY: Duration = Duration::from_secs(180);
const MAX_RECEIVES: u32 = 5;

impl State {
    /// Loses every message and schedule.
    pub fn purge(&mut self, now: Moment) {
        self.queues.messages.clear();
        self.queues.schedules.clear();
        self.ledger.disturbances.push(now);
    }

    pub fn redrive(&mut self, now: Moment) {
        for body in std::mem::take(&mut self.queues.dead_letters) {
            self.ledger.redriven.push((now, serde_json::from_str(&body).unwrap()));
            self.queues.put(body, now);
        }
    }

    pub fn enqueue(&mut self, body: String, at: Moment, injected_fault: Option<InjectedFault>) {
        let later = at + Duration::from_millis(self.rng.random_range(0..1_200_000));
        let times = match injected_fault {
            Some(InjectedFault::Dropped) => vec![],
            Some(InjectedFault::Doubled) => vec![at, at, later],
            Some(InjectedFault::Delayed) => vec![later],
            _ => vec![at],
        };
        times.into_iter().for_each(|at| self.queues.put(body.clone(), at));
    }

    pub fn send_messages(&mut self, request: &Request, now: Moment) -> Reply {
        let (entries, mut failed) = (request.body["Entries"].as_array().unwrap(), Vec::new());
        for (position, entry) in entries.iter().enumerate() {
            let delay = entry["DelaySeconds"].as_u64().unwrap_or(0);
            assert!(entries.len() <= 10 && delay <= 900, "SQS would refuse {entries:?}");
            if request.injected_fault == Some(InjectedFault::Partial) && position % 2 == 0 {
                failed.push(
                    json!({"Id": entry["Id"], "SenderFault": false, "Code": "InternalError"}),
                );
            } else {
                self.enqueue(
                    text(&entry["MessageBody"]),
                    now + Duration::from_secs(delay),
                    request.injected_fault,
                );
            }
        }
        (200, json!({"Successful": [], "Failed": failed}).to_string())
    }

    pub fn send_dead_letter(&mut self, request: &Request) -> Reply {
        let body = text(&request.body["MessageBody"]);
        self.ledger.dead_letters.push(serde_json::from_str(&body).unwrap());
        self.queues.dead_letters.push(body);
        (200, "{}".into())
    }

    pub fn create_schedule(&mut self, request: &Request, now: Moment) -> Reply {
        if self.queues.schedules.get(&request.path).is_some_and(|fires_at| *fires_at > now) {
            return refusal(409, "ConflictException");
        }
        let at = moment(
            &text(&request.body["ScheduleExpression"]).trim_matches(['a', 't', '(', ')']).into(),
        );
        let fires_at =
            at + Duration::from_millis(self.rng.random_range(0..90_000)) - Duration::from_secs(30);
        self.queues.schedules.insert(request.path.clone(), fires_at);
        self.enqueue(text(&request.body["Target"]["Input"]), fires_at, request.injected_fault);
        (200, json!({"ScheduleArn": "arn:aws"}).to_string())
    }

    /// Some of the visible messages, in any order.
    pub fn receive(&mut self, now: Moment) -> Result<Batch, Option<Moment>> {
        let Queues { messages, dead_letters, .. } = &mut self.queues;
        let visible = ..=(now, usize::MAX);
        let mut oldest = Vec::from_iter(messages.range(visible).take(30).map(|(key, _)| *key));
        oldest.shuffle(&mut self.rng);
        oldest.truncate(if self.fault_plan.repeats(&mut self.rng) { 1 } else { 10 });
        let mut batch = Batch::new();
        for key @ (_, id) in oldest {
            let Message { body, receives } = messages.remove(&key).unwrap();
            if receives == MAX_RECEIVES {
                dead_letters.push(body);
            } else {
                batch.push(((now + VISIBILITY, id), body.clone()));
                messages.insert((now + VISIBILITY, id), Message { body, receives: receives + 1 });
            }
        }
        self.ledger.messages_received += batch.len();
        if batch.is_empty() { Err(messages.keys().next().map(|(at, _)| *at)) } else { Ok(batch) }
    }
}

//! The calls that a function makes, to AWS and to receivers.

use std::sync::{Arc, Mutex};

use serde::Serialize;
use serde_json::Value;
use tokio::time::Instant;

#[derive(Clone, Serialize)]
pub struct Call {
    /// AWS's name for it, or `POST`.
    pub operation: String,
    pub request: Value,
    #[serde(skip)]
    pub reply: String,
    #[serde(skip)]
    pub began: Instant,
    #[serde(skip)]
    pub ended: Instant,
}

#[derive(Clone, Default)]
pub struct Calls(Arc<Mutex<Vec<Call>>>);

impl Calls {
    pub fn add(&self, operation: &str, request: Value, reply: &str, began: Instant) {
        let (operation, reply) = (operation.to_owned(), reply.to_owned());
        self.0.lock().unwrap().push(Call {
            operation,
            request,
            reply,
            began,
            ended: Instant::now(),
        });
    }

    /// Those since this was last asked, in the order begun.
    pub fn take(&self) -> Vec<Call> {
        let mut calls = std::mem::take(&mut *self.0.lock().unwrap());
        calls.sort_by_key(|call| call.began);
        calls
    }
}

/// The longest chain of calls, each begun after the one before it ended, that precedes the first POST.
pub fn round_trips(calls: &[Call]) -> usize {
    let mut depths: Vec<usize> = Vec::new();
    for call in calls.iter().take_while(|call| call.operation != "POST") {
        let before = calls.iter().zip(&depths).filter(|(other, _)| other.ended <= call.began);
        depths.push(1 + before.map(|(_, depth)| *depth).max().unwrap_or(0));
    }
    depths.into_iter().max().unwrap_or(0)
}

pub fn most_at_once(calls: &[Call]) -> usize {
    let open_at =
        |moment| calls.iter().filter(|call| (call.began..call.ended).contains(&moment)).count();
    calls.iter().map(|call| open_at(call.began)).fold(1, usize::max)
}

//! What is published, and to whom.

use std::time::Duration;

use hookline_tests::Api;
use serde_json::{Value, json};

#[derive(Clone, Copy)]
pub struct Load {
    pub name: &'static str,
    pub events: usize,
    /// The length of each event's `data`.
    pub bytes: usize,
    pub triggers: usize,
    /// How many events one request publishes.
    pub per_request: usize,
    /// Whether the stream and the queue fill their batches, or bring one record at a time.
    pub has_full_batches: bool,
    /// How long the receiver takes to answer.
    pub answer_time: Duration,
    /// Whether every tenth event is refused once.
    pub has_failures: bool,
}

impl Load {
    pub const STANDARD: Self = Self {
        name: "Standard",
        events: 1000,
        bytes: 500,
        triggers: 1,
        per_request: 1,
        has_full_batches: true,
        answer_time: Duration::from_millis(50),
        has_failures: false,
    };
    pub const BATCHED: Self =
        Self { name: "Published 100 at a time", per_request: 100, ..Self::STANDARD };
    pub const TRICKLE: Self =
        Self { name: "Batches of one", events: 100, has_full_batches: false, ..Self::STANDARD };
    /// Fifteen of these fill a request.
    pub const LARGEST: Self = Self {
        name: "256 KiB, 15 at a time",
        events: 100,
        bytes: 256 << 10,
        per_request: 15,
        ..Self::STANDARD
    };
    pub const SWEEP: [Self; 5] = [
        Self { name: "10 triggers", events: 100, triggers: 10, ..Self::STANDARD },
        Self { name: "100 triggers", events: 20, triggers: 100, ..Self::STANDARD },
        Self { name: "10 KiB", events: 300, bytes: 10 << 10, ..Self::STANDARD },
        Self {
            name: "A receiver that takes 1 s",
            events: 100,
            answer_time: Duration::from_secs(1),
            ..Self::STANDARD
        },
        Self { name: "10% refused once", events: 500, has_failures: true, ..Self::STANDARD },
    ];

    pub fn deliveries(&self) -> usize {
        self.events * self.triggers
    }

    /// The receiver knows an event by its number.
    pub fn event(&self, number: usize) -> Value {
        let data = |length| json!({"number": number, "padding": "x".repeat(length)});
        let data = data(self.bytes - data(0).to_string().len());
        json!({"type": "payment.confirmed", "server_id": "asaas", "data": data})
    }

    /// The path and the body of each request that publishes it.
    pub fn requests(&self) -> impl Iterator<Item = (&'static str, String)> {
        (0..self.events).step_by(self.per_request).map(|first| {
            if self.per_request == 1 {
                return ("/v1/events", self.event(first).to_string());
            }
            let events =
                (first..self.events).take(self.per_request).map(|number| self.event(number));
            ("/v1/events/batch", json!({"events": Value::from_iter(events)}).to_string())
        })
    }

    pub async fn subscribe(&self, api: &Api, url: &str) {
        for trigger in 0..self.triggers {
            api.subscribe(&format!("{url}/{trigger}"), json!({"retry_schedule": [1]})).await;
        }
    }
}

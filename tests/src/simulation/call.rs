//! One call of the SDK, and its reply.

use serde_json::{Value, json};

use super::InjectedFault;

/// A status and a body.
pub type Reply = (u16, String);

pub fn refusal(status: u16, name: &str) -> Reply {
    let reasons = json!([{"Code": "TransactionConflict"}]);
    (
        status,
        json!({"__type": name, "Message": "simulated", "CancellationReasons": reasons}).to_string(),
    )
}

pub struct Request {
    pub invocation: usize,
    pub operation: String,
    pub path: String,
    pub body: Value,
    pub injected_fault: Option<InjectedFault>,
}

//! What the queue, the scheduler and the dead-letter queue hold.

use std::collections::BTreeMap;

use hookline_domain::value::Moment;

pub struct Message {
    pub body: String,
    pub receives: u32,
}

/// Messages, each with its position in the queue.
pub type Batch = Vec<((Moment, usize), String)>;

#[derive(Default)]
pub struct Queues {
    /// By when each can next be received, and its id.
    pub messages: BTreeMap<(Moment, usize), Message>,
    sent: usize,
    /// When each schedule fires, and so is deleted.
    pub schedules: BTreeMap<String, Moment>,
    pub dead_letters: Vec<String>,
}

impl Queues {
    pub fn is_empty(&self) -> bool {
        self.messages.is_empty()
    }

    pub fn put(&mut self, body: String, visible_at: Moment) {
        self.sent += 1;
        self.messages.insert((visible_at, self.sent), Message { body, receives: 0 });
    }
}

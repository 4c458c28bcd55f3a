//! SQS and the scheduler, in memory, with SQS's limits and its fairness between triggers.
//! Nothing here is durable: a start rebuilds it from the table.

use std::{
    collections::{BTreeMap, HashMap, HashSet, VecDeque},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use async_trait::async_trait;
use hookline_domain::{
    delivery::Wake,
    value::{Moment, TriggerId},
};
use hookline_platform::{
    Fault,
    clock::Clock,
    queue::{MAX_BATCH, MAX_DELAY, Queue},
    scheduler::{Scheduler, schedule_name},
};
use tokio::sync::Notify;

/// Messages in flight at once. Each may hold a socket.
const MAX_IN_FLIGHT: usize = 750;
/// Past this many, only a trigger that has none in flight gets a batch.
const CROWDED: usize = 300;
const MAX_IN_FLIGHT_FOR_TRIGGER: usize = 50;

/// As in the stack's redrive policy.
const MAX_RECEIVES: u32 = 5;
const VISIBILITY: Duration = Duration::from_secs(5);
const MAX_DEAD_LETTERS: usize = 10_000;

#[derive(Debug)]
pub(super) struct Message {
    pub wake: Wake,
    receives: u32,
    schedule: Option<String>,
}

#[derive(Default)]
struct Group {
    ready: VecDeque<Message>,
    in_flight: usize,
}

#[derive(Default)]
struct State {
    /// Messages that are not yet due, by time and then in the order sent.
    waiting: BTreeMap<(Moment, u64), Message>,
    sent: u64,
    schedules: HashSet<String>,
    groups: HashMap<TriggerId, Group>,
    /// The groups that have messages ready, in the order of their turns.
    turns: VecDeque<TriggerId>,
    in_flight: usize,
    dead_letters: VecDeque<Wake>,
}

impl State {
    fn put(&mut self, message: Message, at: Moment) {
        self.sent += 1;
        self.waiting.insert((at, self.sent), message);
    }

    fn bury(&mut self, wake: Wake) {
        self.dead_letters.push_front(wake);
        self.dead_letters.truncate(MAX_DEAD_LETTERS);
    }

    fn release_due(&mut self, now: Moment) {
        while let Some(due) = self.waiting.first_entry().filter(|first| first.key().0 <= now) {
            let mut message = due.remove();
            message.schedule.take().inspect(|name| _ = self.schedules.remove(name));
            let trigger = message.wake.delivery.trigger.clone();
            let group = self.groups.entry(trigger.clone()).or_default();
            if group.ready.is_empty() {
                self.turns.push_back(trigger);
            }
            group.ready.push_back(message);
        }
    }

    /// A batch is one trigger's, so that a slow receiver holds up no other's next batch.
    fn next_batch(&mut self) -> Option<Vec<Message>> {
        let share = if self.in_flight < CROWDED { MAX_IN_FLIGHT_FOR_TRIGGER } else { 1 };
        let has_room = |trigger: &TriggerId| self.groups[trigger].in_flight < share;
        let turn =
            self.turns.iter().position(has_room).filter(|_| self.in_flight < MAX_IN_FLIGHT)?;
        let trigger = self.turns.remove(turn)?;
        let group = self.groups.get_mut(&trigger)?;
        let batch: Vec<Message> = group.ready.drain(..group.ready.len().min(MAX_BATCH)).collect();
        group.in_flight += batch.len();
        self.in_flight += batch.len();
        if !group.ready.is_empty() {
            self.turns.push_back(trigger);
        }
        Some(batch)
    }
}

/// The delivery queue, its dead-letter queue and the scheduler.
pub struct LocalQueue {
    clock: Arc<dyn Clock>,
    state: Mutex<State>,
    pub(super) has_changed: Notify,
}

impl LocalQueue {
    pub(super) fn new(clock: Arc<dyn Clock>) -> Self {
        Self { clock, state: Mutex::default(), has_changed: Notify::new() }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn put(&self, wake: Wake, at: Moment, schedule: Option<String>) {
        self.state().put(Message { wake, receives: 0, schedule }, at);
        self.has_changed.notify_one();
    }

    /// The next batch that is due. Each of its messages must be settled.
    pub(super) fn receive(&self) -> Option<Vec<Message>> {
        let mut state = self.state();
        state.release_due(self.clock.now());
        state.next_batch()
    }

    /// Deletes a received message, or after a fault brings it back.
    pub(super) fn settle(&self, mut message: Message, has_failed: bool) {
        let mut state = self.state();
        state.in_flight -= 1;
        let trigger = &message.wake.delivery.trigger;
        if let Some(group) = state.groups.get_mut(trigger) {
            group.in_flight -= 1;
            if group.in_flight == 0 && group.ready.is_empty() {
                state.groups.remove(trigger);
            }
        }
        message.receives += 1;
        match (has_failed, message.receives) {
            (false, _) => {}
            (true, MAX_RECEIVES..) => state.bury(message.wake),
            (true, _) => state.put(message, self.clock.now() + VISIBILITY),
        }
        self.has_changed.notify_one();
    }

    /// Whether no message is due or in flight.
    pub fn is_idle(&self) -> bool {
        let mut state = self.state();
        state.release_due(self.clock.now());
        state.groups.is_empty()
    }

    /// The messages that are not yet due, soonest first.
    pub fn waiting(&self) -> Vec<(Moment, Wake)> {
        self.state().waiting.iter().map(|((at, _), message)| (*at, message.wake.clone())).collect()
    }

    /// Takes everything out of the dead-letter queue.
    pub fn take_dead_letters(&self) -> Vec<Wake> {
        self.state().dead_letters.drain(..).rev().collect()
    }
}

#[async_trait]
impl Queue for LocalQueue {
    async fn send(&self, wakes: &[Wake], delay_seconds: u16) -> Result<(), Fault> {
        let delay = Duration::from_secs(delay_seconds.into());
        if !(1..=MAX_BATCH).contains(&wakes.len()) || delay > MAX_DELAY {
            return Err(Fault::unavailable(
                "queueing",
                "the batch or its delay is past SQS's limits",
            ));
        }
        let at = self.clock.now() + delay;
        wakes.iter().for_each(|wake| self.put(wake.clone(), at, None));
        Ok(())
    }

    async fn send_dead_letter(&self, wake: &Wake) -> Result<(), Fault> {
        self.state().bury(wake.clone());
        Ok(())
    }
}

#[async_trait]
impl Scheduler for LocalQueue {
    async fn schedule(&self, wake: &Wake, at: Moment) -> Result<(), Fault> {
        let name = schedule_name(wake, at);
        if self.state().schedules.insert(name.clone()) {
            self.put(wake.clone(), at, Some(name));
        }
        Ok(())
    }
}

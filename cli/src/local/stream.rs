//! The table's stream, in memory. The embedded database's own slows down as it grows.
//!
//! A watermark on disk stays behind every event that has not been fanned out, and a start fans out
//! again from there.

use std::{
    collections::VecDeque,
    io,
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use aws_lambda_events::dynamodb::{self, EventRecord};
use hookline_domain::value::Moment;
use hookline_platform::table::{STREAMED_PREFIX, event_in_stream};
use serde_json::Value;
use tokio::sync::Notify;

use super::Folder;

const WATERMARK: &str = "fanout-mark";

/// How far the watermark stays behind, for events that have an id and are not yet written.
const MARGIN: Duration = Duration::from_secs(10);

/// As in the stack's event source.
const BATCH: usize = 100;

/// The events that await fan-out.
pub struct Stream {
    folder: Folder,
    state: Mutex<State>,
    pub(super) has_records: Notify,
}

struct State {
    /// Each with the time that its event was accepted.
    records: VecDeque<(Moment, EventRecord)>,
    sequence: u64,
    watermark: Moment,
}

impl Stream {
    /// Without a watermark that can be read, everything is fanned out again.
    pub(super) fn new(folder: Folder) -> Self {
        let watermark = folder
            .read(WATERMARK)
            .ok()
            .and_then(|text| text.trim().parse().ok())
            .map_or(Moment::EPOCH, Moment::from_millis);
        Self {
            folder,
            state: Mutex::new(State { records: VecDeque::new(), sequence: 0, watermark }),
            has_records: Notify::new(),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether every event has been fanned out.
    pub fn is_empty(&self) -> bool {
        self.state().records.is_empty()
    }

    pub(super) fn watermark(&self) -> Moment {
        self.state().watermark
    }

    /// Takes the events out of a PutItem or TransactWriteItems request that succeeded.
    pub(super) fn record(&self, request: &[u8]) -> io::Result<()> {
        if !String::from_utf8_lossy(request).contains(STREAMED_PREFIX) {
            return Ok(());
        }
        let request: Value = serde_json::from_slice(request)?;
        let in_transaction = request["TransactItems"]
            .as_array()
            .into_iter()
            .flatten()
            .map(|write| &write["Put"]["Item"]);
        for item in in_transaction.chain([&request["Item"]]).filter(|item| item.is_object()) {
            let image: serde_dynamo::Item = serde::Deserialize::deserialize(item)?;
            if let Some(event) = event_in_stream(image.clone()).map_err(io::Error::other)? {
                self.push(event.id.accepted_at(), image)?;
            }
        }
        Ok(())
    }

    fn push(&self, accepted_at: Moment, image: serde_dynamo::Item) -> io::Result<()> {
        let mut state = self.state();
        state.sequence += 1;
        let mut record = EventRecord::default();
        record.event_name = "INSERT".into();
        (record.change.new_image, record.change.sequence_number) =
            (image, Some(state.sequence.to_string()));
        state.records.push_back((accepted_at, record));
        self.has_records.notify_one();
        // A write that took longer than the margin, or a clock that was set back.
        if accepted_at < state.watermark {
            self.set_watermark(&mut state, accepted_at - MARGIN)
        } else {
            Ok(())
        }
    }

    /// The oldest records. They stay until they are checkpointed.
    pub fn peek(&self) -> dynamodb::Event {
        let mut batch = dynamodb::Event::default();
        batch.records =
            self.state().records.iter().take(BATCH).map(|(_, record)| record.clone()).collect();
        batch
    }

    pub fn checkpoint(&self, count: usize) {
        self.state().records.drain(..count);
    }

    /// Moves the watermark up behind the oldest record, if that is worth a write.
    pub(super) fn advance_watermark(&self, now: Moment) -> io::Result<()> {
        let mut state = self.state();
        let watermark =
            state.records.iter().map(|(accepted_at, _)| *accepted_at).fold(now, Moment::min)
                - MARGIN;
        if watermark > state.watermark + MARGIN / 2 {
            self.set_watermark(&mut state, watermark)
        } else {
            Ok(())
        }
    }

    fn set_watermark(&self, state: &mut State, watermark: Moment) -> io::Result<()> {
        self.folder.write(WATERMARK, &watermark.millis().to_string())?;
        state.watermark = watermark;
        Ok(())
    }
}

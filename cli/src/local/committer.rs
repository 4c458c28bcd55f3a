//! The one thread that works the embedded table. It carries out every request that is waiting,
//! flushes the log to disk once for them all, and only then answers any.

use std::{
    fs::OpenOptions,
    io,
    path::PathBuf,
    sync::{Arc, mpsc},
    thread,
};

use aws_smithy_runtime_api::client::orchestrator::HttpRequest;
use dynoxide::{Database, DynoxideError};
use tokio::sync::oneshot;

use super::{Stream, operate};

/// The most requests that wait for one flush.
const MAX_GROUP: usize = 64;

type Answer = Result<String, DynoxideError>;

/// A request, and where its answer goes. It is carried out even if its caller has gone away.
pub(super) type Call = (HttpRequest, oneshot::Sender<Answer>);

pub(super) struct Committer {
    pub database: Database,
    /// SQLite's write-ahead log.
    pub log: PathBuf,
    pub stream: Arc<Stream>,
}

fn operation(request: &HttpRequest) -> &str {
    let target = request.headers().get("x-amz-target").unwrap_or_default();
    target.rsplit('.').next().unwrap_or_default()
}

fn body(request: &HttpRequest) -> &[u8] {
    request.body().bytes().unwrap_or_default()
}

fn fault(error: &io::Error) -> DynoxideError {
    DynoxideError::InternalServerError(error.to_string())
}

impl Committer {
    /// Starts the thread, which ends when the last sender is dropped.
    pub fn start(self) -> anyhow::Result<mpsc::Sender<Call>> {
        // This sets `synchronous = NORMAL`: SQLite keeps the file sound, and leaves flushing each
        // commit to us.
        self.database.disable_bulk_loading()?;
        let (calls, waiting) = mpsc::channel();
        thread::Builder::new().name("table".into()).spawn(move || {
            while let Ok(first) = waiting.recv() {
                self.commit([first].into_iter().chain(waiting.try_iter()).take(MAX_GROUP));
            }
        })?;
        Ok(calls)
    }

    /// A read that follows a write waits for the flush too, so nobody acts on what a power cut
    /// could undo.
    fn commit(&self, calls: impl Iterator<Item = Call>) {
        let mut unflushed = Vec::new();
        for (request, caller) in calls {
            let answer = operate(&self.database, operation(&request), body(&request));
            if unflushed.is_empty()
                && matches!(operation(&request), "GetItem" | "BatchGetItem" | "Query")
            {
                _ = caller.send(answer);
            } else {
                unflushed.push((request, caller, answer));
            }
        }
        if unflushed.is_empty() {
            return;
        }
        let flushed =
            OpenOptions::new().write(true).open(&self.log).and_then(|log| log.sync_data());
        for (request, caller, answer) in unflushed {
            _ = caller.send(answer.and_then(|reply| {
                if matches!(operation(&request), "PutItem" | "TransactWriteItems") {
                    self.stream.record(body(&request)).map_err(|error| fault(&error))?;
                }
                flushed.as_ref().map(|()| reply).map_err(fault)
            }));
        }
    }
}

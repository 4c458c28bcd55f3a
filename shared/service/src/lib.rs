//! Hookline's use cases. Each is a method of [`Service`], in the module that its subject names.

mod access;
pub mod accounts;
pub mod connections;
pub mod controls;
mod error;
mod event_types;
pub mod fanout;
pub mod function;
pub mod history;
mod inbound;
mod jobs;
pub mod outlook;
pub mod passes;
pub mod publishing;
mod recent;
pub mod repair;
mod resending;
pub mod root_key;
mod sending;
mod sweeping;
pub mod trials;
mod trigger_changes;
pub mod triggers;
mod waking;

use std::{
    ops::Deref,
    sync::{Mutex, PoisonError},
};

use futures::{StreamExt, TryStreamExt, stream};
use hookline_domain::value::{EventId, Moment};
use hookline_platform::Platform;

pub use error::Error;

/// How often a change is tried. Each loss is another writer's success, so this many can race and all succeed.
const RACES: usize = 32;

/// The use cases, over one platform.
pub struct Service {
    platform: Platform,

    recent: recent::Recent,
    last_event: Mutex<Option<EventId>>,
    claims_from: Moment,
}

impl Service {
    /// A service that shares its table with others.
    pub fn new(platform: Platform) -> Self {
        Self {
            platform,
            recent: recent::Recent::default(),
            last_event: Mutex::default(),
            claims_from: Moment::EPOCH,
        }
    }

    /// A service that is its table's only user, so that claims made before now have no owner.
    pub fn alone(platform: Platform) -> Self {
        Self { claims_from: platform.clock.now(), ..Self::new(platform) }
    }

    /// The time.
    pub fn now(&self) -> Moment {
        self.clock.now()
    }

    /// An id that sorts after every one that this instance has made.
    fn next_event_id(&self) -> EventId {
        let mut last = self.last_event.lock().unwrap_or_else(PoisonError::into_inner);
        let id = self.dice.roll(|rng| EventId::generate(self.now(), *last, rng));
        *last.insert(id)
    }
}

impl Deref for Service {
    type Target = Platform;

    fn deref(&self) -> &Platform {
        &self.platform
    }
}

/// Runs calls side by side, few enough to stay within a function's file descriptors, and gives
/// their results in order. The first error ends them all.
fn side_by_side<T, E, F>(
    calls: impl IntoIterator<Item = F>,
) -> impl Future<Output = Result<Vec<T>, E>>
where
    F: Future<Output = Result<T, E>>,
{
    stream::iter(Vec::from_iter(calls)).buffered(25).try_collect()
}

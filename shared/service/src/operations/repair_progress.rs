//! How far a repair has come, so that it can go on after a fault.

use std::{
    collections::{BTreeSet, VecDeque},
    sync::{Mutex, MutexGuard, PoisonError},
};

use hookline_domain::{account::Tenant, value::Period};
use hookline_platform::table::{DueCursor, PageRequest};

use crate::fanout::Backlog;

/// What a repair did.
#[derive(Debug, Clone, Default, serde::Serialize)]
pub struct Repaired {
    /// Wake-up calls queued for unfinished deliveries.
    pub woken: usize,
    /// Running jobs offered to the sweeper.
    pub jobs: usize,
    /// Events checked for missing deliveries.
    pub events: usize,
    /// Deliveries that were missing, and now exist.
    pub created: usize,
}

/// One piece of a repair, with how far it has come.
pub(super) enum Part {
    /// The unfinished deliveries or fan-out tasks in one shard of a list.
    List(Box<DueCursor>),
    Jobs,
    ProjectLists,
    /// Finding the tenants whose events are to be checked.
    Tenants,
    Events(Box<EventScan>),
}

pub(super) struct EventScan {
    pub tenant: Tenant,
    /// The next page to read, until the last has been.
    pub next: Option<PageRequest>,
    pub backlog: Backlog,
}

/// What a repair has done, and what is left of it.
pub struct RepairProgress {
    pub(super) period: Period,
    pub(super) from_tenant: Option<Tenant>,
    state: Mutex<State>,
}

#[derive(Default)]
pub(super) struct State {
    pub repaired: Repaired,
    pub waiting: VecDeque<Part>,
    pub unfinished: BTreeSet<Tenant>,
}

impl RepairProgress {
    pub(super) fn new(period: Period, from_tenant: Option<Tenant>) -> Self {
        let lists = DueCursor::all(Period::ALWAYS.to).into_iter().map(|one| Part::List(one.into()));
        let waiting =
            [Part::Jobs, Part::ProjectLists, Part::Tenants].into_iter().chain(lists).collect();
        Self { period, from_tenant, state: State { waiting, ..State::default() }.into() }
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn take_waiting(&self) -> VecDeque<Part> {
        std::mem::take(&mut self.state().waiting)
    }

    pub fn repaired(&self) -> Repaired {
        self.state().repaired.clone()
    }

    /// The tenant that another repair can begin at, since the events of all before it are checked.
    pub fn first_unfinished(&self) -> Option<Tenant> {
        self.state().unfinished.first().or(self.from_tenant.as_ref()).cloned()
    }
}

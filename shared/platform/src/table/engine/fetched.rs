//! What a read finds. "Not there" and "cannot be read" are different answers.

use super::{Page, Table};
use crate::Fault;

/// One of several items that were read together, so that a bad one fails none of the others.
#[derive(Debug, Clone)]
pub enum Fetched<T> {
    Found(T),
    Missing,
    /// It is there, and its work must wait. It has been logged and counted for the alarm.
    Unreadable(Fault),
}

impl<T> Fetched<T> {
    pub fn found(self) -> Option<T> {
        match self {
            Self::Found(value) => Some(value),
            Self::Missing | Self::Unreadable(_) => None,
        }
    }

    pub fn is_unreadable(&self) -> bool {
        matches!(self, Self::Unreadable(_))
    }

    pub fn into_result(self) -> Result<Option<T>, Fault> {
        match self {
            Self::Unreadable(fault) => Err(fault),
            other => Ok(other.found()),
        }
    }
}

impl<T> Page<Fetched<T>> {
    /// The entries that were read.
    pub fn readable(self) -> Page<T> {
        self.filter_map(Fetched::found)
    }
}

impl Table {
    /// Takes the result of decoding an item, and reports one that cannot be read.
    pub(crate) fn fetched<T>(&self, decoded: Option<Result<T, Fault>>) -> Fetched<T> {
        match decoded {
            None => Fetched::Missing,
            Some(Ok(value)) => Fetched::Found(value),
            Some(Err(fault)) => {
                self.metrics.skipped(&fault);
                Fetched::Unreadable(fault)
            }
        }
    }

    /// The same for a list, where leaving an item out loses no work.
    pub(crate) fn readable<T>(&self, decoded: Result<T, Fault>) -> Option<T> {
        self.fetched(Some(decoded)).found()
    }
}

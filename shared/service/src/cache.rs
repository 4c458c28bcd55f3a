//! What one instance remembers for a while.

use std::{
    collections::HashMap,
    hash::Hash,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use hookline_domain::{
    account::ApiKey,
    value::{ConnectionId, Moment, OrgId, ProjectId},
};

/// An OAuth2 token and its end. Attempts that need it wait on the lock for one fetch.
pub(crate) type TokenSlot = Arc<tokio::sync::Mutex<Option<(String, Moment)>>>;

#[derive(Default)]
pub(crate) struct Recent {
    /// API keys, by hash.
    pub keys: Memory<String, ApiKey>,
    /// Projects that exist.
    pub projects: Memory<(OrgId, ProjectId), ()>,
    /// Providers' signing keys, by the URL that they came from.
    pub signing_keys: Memory<String, String>,
    /// OAuth2 tokens, each with its end, by the sealed settings that they were fetched with.
    pub tokens: Memory<String, TokenSlot>,
    /// Connections whose rejections are no longer being logged.
    pub flooded: Memory<ConnectionId, ()>,
}

/// Values that are remembered until a set time, to save a read on each request.
pub(crate) struct Memory<K, V>(Mutex<HashMap<K, (V, Moment)>>);

impl<K, V> Default for Memory<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Eq + Hash, V: Clone> Memory<K, V> {
    pub fn recall(&self, key: &K, now: Moment) -> Option<V> {
        let values = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        values.get(key).filter(|(_, until)| now < *until).map(|(value, _)| value.clone())
    }

    pub fn keep(&self, key: K, value: V, now: Moment, time: Duration) {
        let mut values = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        values.retain(|_, (_, until)| now < *until);
        values.insert(key, (value, now + time));
    }

    pub fn recall_or_keep(
        &self,
        key: K,
        make: impl FnOnce() -> V,
        now: Moment,
        time: Duration,
    ) -> V {
        let mut values = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        values.retain(|_, (_, until)| now < *until);
        values.entry(key).or_insert_with(|| (make(), now + time)).0.clone()
    }

    pub fn forget(&self, key: &K) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).remove(key);
    }
}

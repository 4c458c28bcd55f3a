//! The headers that tell a caller how much of its rate limit is left.

use std::sync::{Arc, OnceLock};

use axum::http::{HeaderMap, HeaderName};
use hookline_domain::account::ApiKey;
use hookline_service::{Error, Service, accounts::CallCount};

/// Every request has one, which holds its count once it has been counted.
#[derive(Clone, Default)]
pub struct CallCounter(Arc<OnceLock<CallCount>>);

impl CallCounter {
    /// Counts the request against a key's limit, unless that has been done.
    pub async fn admit(&self, service: &Service, key: &ApiKey) -> Result<(), Error> {
        if self.0.get().is_none() {
            _ = self.0.set(service.access().count_call(key).await?);
        }
        self.0.get().map_or(Ok(()), |count| count.check(service.now()))
    }

    pub(crate) fn add_headers(&self, headers: &mut HeaderMap) {
        let Some(count) = self.0.get() else { return };
        for (name, value) in [
            ("x-ratelimit-limit", count.limit.into()),
            ("x-ratelimit-remaining", count.remaining()),
            ("x-ratelimit-reset", count.resets_at.rounded_up().seconds()),
        ] {
            headers.insert(HeaderName::from_static(name), value.into());
        }
    }
}

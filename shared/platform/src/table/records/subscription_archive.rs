//! Subscriptions that ended long ago. They move to a partition of their own, so that fan-out's
//! reads do not grow with a tenant's past edits.
//!
//! One is copied before it is deleted. So whoever reads the archive after the topic itself misses
//! none.

use std::time::Duration;

use futures::future::try_join_all;
use hookline_domain::{
    trigger::Subscription,
    value::{Moment, days},
};

use crate::{
    Fault,
    table::engine::{BASE, Item, Table, Write, keys, text},
};

/// Release 3bf86ea does not read the archive. This is longer than the stream keeps an event, so a
/// stack that is rolled back still finds every subscription that its stream needs.
const ARCHIVED_AFTER: Duration = days(1);

/// Allows for clocks that differ.
const MARGIN: Duration = Duration::from_mins(1);

/// The most that one read moves. The next read goes on with the rest.
const MAX_MOVED: usize = 25;

impl Table {
    /// Whether a subscription that was in force at `moment` can be in the archive by now.
    pub fn needs_archive(&self, moment: Moment) -> bool {
        moment + ARCHIVED_AFTER < self.clock.now() + MARGIN
    }

    /// Archives some of those that ended long ago. After a fault a later read does the same.
    pub(super) async fn archive_subscriptions(&self, read: &[(&Item, &Subscription)]) {
        let long_ago = self.clock.now() - ARCHIVED_AFTER;
        let due = read.iter().filter(|(_, one)| one.until.is_some_and(|until| until < long_ago));
        let moves = due.take(MAX_MOVED).map(|(item, one)| self.archive(item, one));
        if let Err(fault) = try_join_all(Vec::from_iter(moves)).await {
            self.metrics.fault("archiving subscriptions", &fault);
        }
    }

    async fn archive(&self, item: &Item, subscription: &Subscription) -> Result<(), Fault> {
        let partition = text(keys::archived_subscriptions(&subscription.topic));
        self.write(Write::put(item.clone().with(BASE.partition, partition))).await?;
        self.write(Write::delete(item.key())).await.map(drop)
    }
}

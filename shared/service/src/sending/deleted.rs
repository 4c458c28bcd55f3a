//! Calls for projects that have been deleted. Nothing is sent for them.

use std::collections::{BTreeMap, BTreeSet};

use futures::future::join_all;
use hookline_domain::{
    account::Tenant,
    delivery::{WRITES_END_AFTER, Wake},
    value::Moment,
};
use hookline_platform::Fault;

use super::Sender;

/// For each tenant of a batch, when its project was deleted, if it was.
pub(super) struct DeletedTenants<'a>(BTreeMap<&'a Tenant, Result<Option<Moment>, Fault>>);

impl<'a> DeletedTenants<'a> {
    pub async fn read(sender: &Sender<'_>, wakes: &'a [Wake]) -> Self {
        let tenants = BTreeSet::from_iter(wakes.iter().map(|wake| &wake.tenant));
        let reads =
            Vec::from_iter(tenants.iter().map(|tenant| sender.deletions.deleted_at(tenant)));
        Self(tenants.into_iter().zip(join_all(reads).await).collect())
    }

    /// The answer to a call, unless its project is known to exist.
    ///
    /// The erasure begins once all writes have ended, and finds the delivery if it is left until
    /// then. A later call may be for one that late fan-out has made, so that is erased here.
    pub async fn answer(&self, sender: &Sender<'_>, wake: &Wake) -> Option<Result<(), Fault>> {
        Some(match self.0.get(&wake.tenant)?.clone().transpose()? {
            Ok(deleted_at) if sender.clock.now() < deleted_at + WRITES_END_AFTER => Ok(()),
            Ok(_) => sender.table.erase_delivery(&wake.tenant, &wake.delivery).await,
            Err(fault) => Err(fault),
        })
    }
}

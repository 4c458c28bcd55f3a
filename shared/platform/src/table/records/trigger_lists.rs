//! Finding triggers across an org's projects: those that are failing, and one by its id.
//!
//! The index by status has a trigger's counters while its latest attempt has failed, and the
//! trigger itself while failures have stopped it. Both have the same position.

use futures::{StreamExt, TryStreamExt, stream};
use hookline_domain::{
    account::Tenant,
    trigger::{MAX_TRIGGERS, Trigger},
    value::TriggerId,
};

use super::{project::OwnerRecord, trigger::TriggerRecord};
use crate::{
    Fault,
    table::engine::{
        BY_STATUS, Item, Key, Order, Page, PageRequest, Query, ShardQuery, Stored, Table, VERSION,
        Write, keys, text,
    },
};

pub(super) fn owner_item(Trigger { tenant, id, .. }: &Trigger) -> Item {
    let key = keys::owner(&tenant.org, tenant.environment, id.as_str());
    Item::of::<OwnerRecord>(&key, &OwnerRecord { project: tenant.project.clone() })
}

pub(super) fn failing_position(Trigger { tenant, id, .. }: &Trigger) -> Key {
    Key::new(keys::failing_triggers(tenant), keys::by_status_in_project(tenant) + id.as_str())
}

/// The clause of an update that lists its item as failing.
pub(super) const SET_FAILING: &str = "status_pk = :list, status_sk = :position";
/// The attributes to remove when it no longer is.
pub(super) const FAILING_ATTRIBUTES: &str = "status_pk, status_sk";

/// Gives an update that has [`SET_FAILING`] its values.
pub(super) fn with_failing_position(write: Write, trigger: &Trigger) -> Write {
    let Key { partition, sort } = failing_position(trigger);
    write.value(":list", text(partition)).value(":position", text(sort))
}

impl Table {
    /// Some of the triggers of a tenant's org and environment that the index has as failing, with
    /// each project's together.
    pub async fn page_failing_triggers(
        &self,
        tenant: &Tenant,
        PageRequest { limit, after, .. }: &PageRequest,
    ) -> Result<Page<Trigger>, Fault> {
        let list = [ShardQuery::whole(BY_STATUS, keys::failing_triggers(tenant))];
        let positions =
            self.merge_shards(&list, Order::Ascending, after.as_deref(), *limit).await?;
        let key_at = |position: &str| {
            let (project, id) = position.split_once('#')?;
            let tenant = Tenant { project: project.parse().ok()?, ..tenant.clone() };
            Some(Key::new(keys::triggers(&tenant), id))
        };
        Ok(self.fill(positions, key_at, Item::value::<TriggerRecord>).await?.readable())
    }

    /// All of those of the tenant itself.
    pub async fn failing_trigger_ids(&self, tenant: &Tenant) -> Result<Vec<TriggerId>, Fault> {
        let whole = ShardQuery::whole(BY_STATUS, keys::failing_triggers(tenant));
        let list = [ShardQuery { prefix: keys::by_status_in_project(tenant), ..whole }];
        let all =
            self.merge_shards(&list, Order::Ascending, None, 2 * MAX_TRIGGERS as usize).await?;
        Ok(all.positions.iter().filter_map(|id| id.parse().ok()).collect())
    }

    /// Puts some of a tenant's triggers in these lists, as release 3bf86ea did not. It gives the
    /// position after which they go on.
    pub async fn index_triggers(
        &self,
        tenant: &Tenant,
        request: &PageRequest,
    ) -> Result<Option<String>, Fault> {
        let query = Query::starting(keys::triggers(tenant), "", request.after.as_deref());
        let found = self.query(&query, request.limit, None).await?;
        let page = found.page(|item| self.readable(Stored::read::<TriggerRecord>(item)));
        let health = self.health(&Vec::from_iter(page.values().map(|one| &one.value))).await?;
        let mut writes = Vec::new();
        for (trigger, health) in page.values().zip(health) {
            let list = |key| {
                let write = Write::update::<TriggerRecord>(key, &[SET_FAILING], "");
                with_failing_position(write, trigger)
            };
            writes.push(Write::put_if_free(owner_item(trigger), self.clock.now()));
            if health.failing_since.is_some() {
                let counters = list(keys::health(tenant, &trigger.id));
                writes.push(counters.only_if("attribute_exists(failing_since)"));
            }
            if trigger.is_stopped_by_failures() {
                let own = list(trigger.item().key()).only_if(format!("{VERSION} = :read"));
                writes.push(own.value(":read", trigger.version()));
            }
        }
        let calls = Vec::from_iter(writes.into_iter().map(|write| self.write(write)));
        stream::iter(calls).buffer_unordered(8).try_collect::<Vec<_>>().await?;
        Ok(page.next)
    }
}

//! Triggers' counters. They have items of their own, since an update is billed by the whole item.

use hookline_domain::{
    health::{Health, Tally},
    trigger::Trigger,
};

use super::{Table, item::number, keys, write::Write};
use crate::Fault;

impl Table {
    /// The counters of each trigger.
    pub async fn health(&self, triggers: &[&Trigger]) -> Result<Vec<Health>, Fault> {
        let places: Vec<_> =
            triggers.iter().map(|trigger| keys::health(&trigger.tenant, &trigger.id)).collect();
        let items = self.get_each(&places).await?;
        items
            .into_iter()
            .map(|item| item.map_or_else(|| Ok(Health::default()), |item| item.value()))
            .collect()
    }

    /// Adds a batch's attempts to a trigger's counters, and gives them as they now are.
    pub async fn add_tally(&self, trigger: &Trigger, tally: &Tally) -> Result<Health, Fault> {
        let Tally { counts, had_success, .. } = tally;
        let mut sets = vec!["last_run_at = :last"];
        let mut rest = "ADD total_runs :runs".to_owned();
        if *had_success {
            sets.push("exhausted_in_a_row = :exhausted");
        } else {
            rest += ", exhausted_in_a_row :exhausted";
        }
        match (counts.failing_since, had_success) {
            (Some(_), true) => sets.push("failing_since = :since"),
            (Some(_), false) => sets.push("failing_since = if_not_exists(failing_since, :since)"),
            (None, _) => rest += " REMOVE failing_since",
        }
        let mut write = Write::update(keys::health(&trigger.tenant, &trigger.id), &sets, &rest)
            .value(":last", number(counts.last_run_at.map_or(0, |at| at.millis())))
            .value(":runs", number(counts.total_runs))
            .value(":exhausted", number(counts.exhausted_in_a_row));
        if let Some(since) = counts.failing_since {
            write = write.value(":since", number(since.millis()));
        }
        self.write(write).await?.map_or_else(|| Ok(Health::default()), |item| item.value())
    }

    /// Ends a trigger's streaks of failures.
    pub async fn forgive(&self, trigger: &Trigger) -> Result<(), Fault> {
        let key = keys::health(&trigger.tenant, &trigger.id);
        self.write(Write::update(key, &[], "REMOVE exhausted_in_a_row, failing_since"))
            .await
            .map(drop)
    }

    /// Deletes a trigger's counters.
    pub async fn delete_health(&self, trigger: &Trigger) -> Result<(), Fault> {
        self.write(Write::delete(keys::health(&trigger.tenant, &trigger.id))).await.map(drop)
    }
}

//! Triggers' counters. They have items of their own, since an update is billed by the whole item.

use std::collections::BTreeMap;

use hookline_domain::{
    delivery::{HOURS_KEPT, Health, Outcomes, Tally},
    trigger::Trigger,
    value::{Moment, days},
};

use super::trigger_lists::{FAILING_ATTRIBUTES, SET_FAILING, with_failing_position};
use crate::{
    Fault,
    table::engine::{Item, Record, Table, Write, keys, number, purge_time, stored_form},
};

stored_form! {
    /// Beside these, each hour has an attribute for each outcome.
    struct HealthRecord {
        #[serde(default)]
        total_runs: u64,
        last_run_at: Option<Moment>,
        #[serde(default)]
        exhausted_in_a_row: u32,
        #[serde(default)]
        unanswered_in_a_row: u32,
        failing_since: Option<Moment>,
    }
}

impl Record for HealthRecord {
    type Value = Self;
    const FORMAT: u64 = 1;
}

/// How many counts of past hours may gather before a write is spent on removing them.
const MAX_STALE: usize = 4;

/// A count's attribute is its letter and its hour in hex, which keeps a day's within one write
/// unit.
fn by_letter(outcomes: &mut Outcomes) -> [(char, &mut u64); 3] {
    [
        ('s', &mut outcomes.succeeded),
        ('f', &mut outcomes.failed),
        ('d', &mut outcomes.dead_lettered),
    ]
}

fn hour_of(attribute: &str) -> Option<u64> {
    // The length keeps a later release's attribute, such as `dead`, from passing for an hour.
    let hex = attribute.strip_prefix(['s', 'f', 'd']).filter(|hex| hex.len() == 5)?;
    u64::from_str_radix(hex, 16).ok()
}

fn read(item: &Item) -> Result<Health, Fault> {
    let HealthRecord {
        total_runs,
        last_run_at,
        exhausted_in_a_row,
        unanswered_in_a_row,
        failing_since,
    } = item.record()?;
    let mut health = Health {
        total_runs,
        last_run_at,
        exhausted_in_a_row,
        unanswered_in_a_row,
        failing_since,
        hours: BTreeMap::new(),
    };
    for hour in item.0.keys().filter_map(|name| hour_of(name)) {
        for (letter, count) in by_letter(health.hours.entry(hour).or_default()) {
            *count = item.number(&format!("{letter}{hour:x}")).unwrap_or(0);
        }
    }
    Ok(health)
}

impl Table {
    /// The counters of each trigger. Those that cannot be read show as zero, and hide no trigger.
    pub async fn health(&self, triggers: &[&Trigger]) -> Result<Vec<Health>, Fault> {
        let locations: Vec<_> =
            triggers.iter().map(|trigger| keys::health(&trigger.tenant, &trigger.id)).collect();
        let fetched = self.fetch_each(&locations, read).await?;
        Ok(fetched.into_iter().map(|health| health.found().unwrap_or_default()).collect())
    }

    /// Adds a batch's attempts to a trigger's counters, and gives them as they now are.
    pub async fn add_tally(&self, trigger: &Trigger, tally: &Tally) -> Result<Health, Fault> {
        let Tally { counts, had_success, .. } = tally;
        let mut sets = Vec::from_iter(counts.last_run_at.map(|_| "last_run_at = :last"));
        // Deleting a trigger has removed its counters, and nothing would remove these.
        sets.extend(trigger.deleted_at.map(|_| "purge_at = :purge"));
        let mut added = Vec::new();
        for (hour, mut outcomes) in counts.hours.clone() {
            let counted = by_letter(&mut outcomes).into_iter().filter(|(_, count)| **count > 0);
            added.extend(counted.map(|(letter, count)| (format!("{letter}{hour:x}"), *count)));
        }
        let mut rest = added.iter().fold("ADD total_runs :runs".to_owned(), |rest, (name, _)| {
            format!("{rest}, {name} :{name}")
        });
        if *had_success {
            sets.push("exhausted_in_a_row = :exhausted");
        } else {
            rest += ", exhausted_in_a_row :exhausted";
        }
        if tally.had_response {
            sets.push("unanswered_in_a_row = :unanswered");
        } else {
            rest += ", unanswered_in_a_row :unanswered";
        }
        match (counts.failing_since, had_success) {
            (Some(_), true) => sets.push("failing_since = :since"),
            (Some(_), false) => sets.push("failing_since = if_not_exists(failing_since, :since)"),
            (None, _) => rest += &format!(" REMOVE failing_since, {FAILING_ATTRIBUTES}"),
        }
        let is_listed = counts.failing_since.is_some() && trigger.deleted_at.is_none();
        sets.extend(is_listed.then_some(SET_FAILING));
        let mut write =
            Write::update::<HealthRecord>(keys::health(&trigger.tenant, &trigger.id), &sets, &rest)
                .value(":unanswered", number(counts.unanswered_in_a_row))
                .value(":runs", number(counts.total_runs))
                .value(":exhausted", number(counts.exhausted_in_a_row));
        for (placeholder, at) in [(":last", counts.last_run_at), (":since", counts.failing_since)] {
            if let Some(at) = at {
                write = write.value(placeholder, number(at.millis()));
            }
        }
        if is_listed {
            write = with_failing_position(write, trigger);
        }
        if trigger.deleted_at.is_some() {
            write = write.value(":purge", purge_time(self.clock.now() + days(2)));
        }
        let write = added
            .iter()
            .fold(write, |write, (name, count)| write.value(&format!(":{name}"), number(*count)));
        let Some(item) = self.write(write).await? else { return Ok(Health::default()) };
        let is_stale = |name: &&str| {
            hour_of(name).is_some_and(|hour| hour + HOURS_KEPT <= self.clock.now().hour())
        };
        let stale = Vec::from_iter(item.0.keys().map(String::as_str).filter(is_stale));
        if stale.len() > MAX_STALE {
            self.write(Write::update::<HealthRecord>(
                item.key(),
                &[],
                &format!("REMOVE {}", stale.join(", ")),
            ))
            .await?;
        }
        read(&item)
    }

    /// Ends a trigger's streaks of failures.
    pub async fn reset_streaks(&self, trigger: &Trigger) -> Result<(), Fault> {
        let key = keys::health(&trigger.tenant, &trigger.id);
        self.write(Write::update::<HealthRecord>(
            key,
            &[],
            &format!("REMOVE exhausted_in_a_row, unanswered_in_a_row, failing_since, {FAILING_ATTRIBUTES}"),
        ))
        .await
        .map(drop)
    }

    /// Deletes a trigger's counters.
    pub async fn delete_health(&self, trigger: &Trigger) -> Result<(), Fault> {
        self.write(Write::delete(keys::health(&trigger.tenant, &trigger.id))).await.map(drop)
    }
}

//! While a circuit is open: which attempts connect.

use std::{sync::PoisonError, time::Duration};

use hookline_domain::{
    delivery::{Attempt, Delivery, Purpose},
    trigger::{PROBE_LEASE, Trigger, probe_pause},
};
use hookline_platform::{Fault, table::Stored};

use super::{Sender, batch::SendBatch};

/// What the breaker lets an attempt do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum BreakerDecision {
    Connect,
    /// Connect, as the one that may.
    Probe,
    /// Fail without connecting.
    Skip,
}

impl SendBatch<'_> {
    /// What someone asked for always connects, and so does a retry schedule's last attempt. Nothing closes
    /// the circuit of a deleted trigger, so it has none.
    pub(super) async fn decision(
        &self,
        delivery: &Delivery,
        purpose: Purpose,
        trigger: &Trigger,
    ) -> Result<BreakerDecision, Fault> {
        let is_last =
            trigger.retry_policy(delivery.profile).wait_after(delivery.failures + 1, 0.0).is_none();
        if trigger.open_since.is_none()
            || trigger.deleted_at.is_some()
            || purpose != Purpose::Ladder
            || delivery.id.test
            || is_last
        {
            return Ok(BreakerDecision::Connect);
        }
        let is_first =
            self.probed.lock().unwrap_or_else(PoisonError::into_inner).insert(trigger.id.clone());
        let probes = is_first
            && self
                .sender
                .table
                .lease_probe(trigger, &delivery.id, self.sender.clock.now() + PROBE_LEASE)
                .await?;
        Ok(if probes { BreakerDecision::Probe } else { BreakerDecision::Skip })
    }
}

impl Sender<'_> {
    /// A probe lets the next one come. A skipped attempt is given back if the circuit has closed
    /// since the batch was read. After a fault here, the lease and the retry schedule do the same later.
    pub(super) async fn finish_probe(
        &self,
        decision: BreakerDecision,
        recorded: Stored<Delivery>,
        trigger: &Trigger,
        attempt: &Attempt,
    ) -> Stored<Delivery> {
        let (now, Some(since)) = (self.clock.now(), trigger.open_since) else { return recorded };
        let result = async {
            if decision == BreakerDecision::Probe {
                let next =
                    now + probe_pause(Duration::from_millis(attempt.duration_ms), now.since(since));
                self.table.lease_probe(trigger, &recorded.id, next).await?;
            } else if decision == BreakerDecision::Skip
                && self
                    .table
                    .trigger(&trigger.tenant, &trigger.id)
                    .await?
                    .is_some_and(|now| now.open_since.is_none())
            {
                return self
                    .table
                    .amend_delivery(recorded.clone(), |delivery| delivery.after_outage(false, now))
                    .await;
            }
            Ok(None)
        };
        result
            .await
            .inspect_err(|fault| self.metrics.fault("keeping the breaker", fault))
            .ok()
            .flatten()
            .unwrap_or(recorded)
    }
}

//! While a circuit is open: which attempts connect.

use std::{sync::PoisonError, time::Duration};

use hookline_domain::{
    attempt::Attempt,
    circuit::{PROBE_LEASE, rest},
    delivery::{Delivery, Purpose},
    ids::DeliveryId,
    trigger::Trigger,
};
use hookline_platform::Fault;

use super::Round;
use crate::Service;

/// What the breaker lets an attempt do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Way {
    Connect,
    /// Connect, as the one that may.
    Probe,
    /// Fail without connecting.
    Skip,
}

impl Round<'_> {
    /// What someone asked for always connects, and so does a ladder's last attempt. Nothing closes
    /// the circuit of a deleted trigger, so it has none.
    pub(super) async fn way(
        &self,
        delivery: &Delivery,
        purpose: Purpose,
        trigger: &Trigger,
    ) -> Result<Way, Fault> {
        let is_last =
            trigger.ladder(delivery.profile).wait_after(delivery.failures + 1, 0.0).is_none();
        if trigger.open_since.is_none()
            || trigger.deleted_at.is_some()
            || purpose != Purpose::Ladder
            || delivery.id.test
            || is_last
        {
            return Ok(Way::Connect);
        }
        let is_first =
            self.probed.lock().unwrap_or_else(PoisonError::into_inner).insert(trigger.id.clone());
        let probes = is_first
            && self
                .service
                .table
                .hold_probe(trigger, &delivery.id, self.service.now() + PROBE_LEASE)
                .await?;
        Ok(if probes { Way::Probe } else { Way::Skip })
    }
}

impl Service {
    /// Lets the next probe come. After a fault here it comes when the lease ends.
    pub(super) async fn end_probe(
        &self,
        way: Way,
        id: &DeliveryId,
        trigger: &Trigger,
        attempt: &Attempt,
    ) {
        let (now, Some(since)) = (self.now(), trigger.open_since.filter(|_| way == Way::Probe))
        else {
            return;
        };
        let next = now + rest(Duration::from_millis(attempt.duration_ms), now.since(since));
        if let Err(fault) = self.table.hold_probe(trigger, id, next).await {
            self.metrics.fault("ending a probe", &fault);
        }
    }
}

//! Sending one delivery or one event again.

use hookline_domain::{
    delivery::Delivery,
    event::Event,
    ids::{DeliveryId, EventId, TriggerId},
    job::JobMark,
    tenant::Tenant,
    time::Moment,
    trigger::Trigger,
    wake::Wake,
};
use hookline_platform::{Fault, table::Stored};

use crate::{Error, Service, side_by_side};

impl Service {
    /// Asks for one attempt now, outside the ladder, and gives the time of asking.
    pub async fn redeliver(&self, tenant: &Tenant, id: &DeliveryId) -> Result<Moment, Error> {
        let (read, now) = (self.retained_delivery(tenant, id).await?, self.now());
        let asked = self
            .table
            .amend_delivery(read, |delivery| Some(delivery.redelivery_asked(now)))
            .await?;
        self.wake_watched(&[asked.ok_or_else(|| Error::not_found("delivery", id))?.wake()]).await;
        Ok(now)
    }

    /// Starts an event again for every trigger that matches it now, or for `only` that one.
    pub async fn replay(
        &self,
        tenant: &Tenant,
        id: EventId,
        only: Option<&TriggerId>,
    ) -> Result<Vec<DeliveryId>, Error> {
        let (event, _) = self.event(tenant, id).await?;
        let audience = self.audience(std::slice::from_ref(&event)).await?;
        let mut matching = audience.of(&event, |subscription| subscription.until.is_none());
        if let Some(only) = only {
            self.living_trigger(tenant, only).await?;
            matching.retain(|trigger| trigger == only);
            if matching.is_empty() {
                return Err(Error::invalid(
                    "trigger_id",
                    format!("{only} does not subscribe to this {} event", event.name),
                ));
            }
        }
        let mut started = Vec::new();
        for chunk in Vec::from_iter(matching.iter().map(|trigger| (tenant, trigger))).chunks(200) {
            let triggers = self.table.triggers(chunk).await?;
            let living = triggers.iter().flatten().filter(|trigger| trigger.deleted_at.is_none());
            let wakes =
                side_by_side(living.map(|trigger| self.begin_or_restart(&event, trigger))).await?;
            let wakes: Vec<Wake> = wakes.into_iter().flatten().collect();
            self.wake_watched(&wakes).await;
            started.extend(wakes.into_iter().map(|wake| wake.delivery));
        }
        Ok(started)
    }

    async fn begin_or_restart(
        &self,
        event: &Event,
        trigger: &Trigger,
    ) -> Result<Option<Wake>, Fault> {
        if let Some(wake) = self.begin(event, trigger, None).await? {
            return Ok(Some(wake));
        }
        match self.table.delivery(&event.tenant, &event.delivery_to(&trigger.id)).await? {
            Some(read) => self.restart(read, trigger, None).await,
            None => Ok(None),
        }
    }

    /// Makes a delivery that fan-out did not. It gives `None` if there is one.
    pub(crate) async fn begin(
        &self,
        event: &Event,
        trigger: &Trigger,
        by: Option<JobMark>,
    ) -> Result<Option<Wake>, Fault> {
        let now = self.now();
        let delivery = Delivery::new(event, event.delivery_to(&trigger.id), trigger.profile, now);
        let written =
            self.table.put_delivery(None, delivery.restarted(trigger.profile, by, now)).await?;
        Ok(written.map(|delivery| delivery.wake()))
    }

    /// Gives a delivery a fresh ladder.
    pub(crate) async fn restart(
        &self,
        read: Stored<Delivery>,
        trigger: &Trigger,
        by: Option<JobMark>,
    ) -> Result<Option<Wake>, Fault> {
        let restart =
            |delivery: Delivery| Some(delivery.restarted(trigger.profile, by.clone(), self.now()));
        Ok(self.table.amend_delivery(read, restart).await?.map(|delivery| delivery.wake()))
    }
}

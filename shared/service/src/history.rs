//! Reading events and deliveries. Nothing is shown past retention.

use std::time::Duration;

use hookline_domain::{
    account::Tenant,
    delivery::{Attempt, Delivery, DeliveryStatus},
    event::{Event, EventData, EventName},
    trigger::{MASK, Trigger},
    value::{DeliveryId, EventId, Moment, Period, TriggerId},
    wire::{Form, Header, Stamp, WebhookUrl},
};
use hookline_platform::{
    Fault,
    table::{Listing, Order, Page, Stored, Window},
};

use crate::{Error, Service};

/// How many of an event's deliveries are shown with it, which keeps the reply within Lambda's limit.
const MAX_DELIVERIES: usize = 2000;

/// The request that an attempt made.
#[derive(Debug)]
pub struct SentRequest {
    /// Where it went, unless that is too long ago to be known.
    pub url: Option<WebhookUrl>,
    /// Its headers.
    pub headers: Vec<Header>,
    /// Its body.
    pub body: String,
}

/// An attempt in full.
#[derive(Debug)]
pub struct Exchange {
    /// What was sent.
    pub request: SentRequest,
    /// What came of it.
    pub attempt: Attempt,
}

/// A delivery with everything that is known of it.
#[derive(Debug)]
pub struct DeliveryDetail {
    /// The delivery.
    pub delivery: Delivery,
    /// Its trigger, deleted or not.
    pub trigger: Trigger,
    /// Its attempts, oldest first.
    pub attempts: Vec<Attempt>,
    /// One of them.
    pub exchange: Option<Exchange>,
}

/// Headers of these names, as they are shown.
pub(crate) fn masked(names: &[String]) -> Vec<Header> {
    names.iter().map(|name| (name.clone().into(), MASK.to_owned())).collect()
}

impl Service {
    /// The part of `period` that is within retention.
    pub(crate) fn retained(&self, period: Period) -> Period {
        period.not_before(self.oldest_retained())
    }

    fn oldest_retained(&self) -> Moment {
        self.now() - self.settings.retention + Duration::from_millis(1)
    }

    pub(crate) fn is_retained(&self, event: EventId) -> bool {
        event.accepted_at() >= self.oldest_retained()
    }

    /// A trigger whose deliveries can be read, as those of a deleted one can.
    pub async fn trigger_of_deliveries(
        &self,
        tenant: &Tenant,
        id: &TriggerId,
    ) -> Result<Trigger, Error> {
        let is_in_retention =
            |trigger: &Trigger| trigger.deleted_at.is_none_or(|at| at >= self.oldest_retained());
        let trigger = self
            .table
            .trigger(tenant, id)
            .await?
            .map(|stored| stored.value)
            .filter(is_in_retention);
        trigger.ok_or_else(|| Error::not_found("trigger", id))
    }

    /// A trigger's deliveries of the events accepted in `period`.
    pub async fn list_deliveries(
        &self,
        trigger: &Trigger,
        period: Period,
        status: Option<DeliveryStatus>,
        window: &Window,
    ) -> Result<Listing<Stored<Delivery>>, Error> {
        Ok(self
            .table
            .list_deliveries((&trigger.tenant, &trigger.id), self.retained(period), status, window)
            .await?)
    }

    /// A tenant's dead letters, with each trigger's together and its newest first.
    pub async fn dead_letters(
        &self,
        tenant: &Tenant,
        window: &Window,
    ) -> Result<Page<Stored<Delivery>>, Error> {
        let status = DeliveryStatus::DeadLettered;
        let mut page = self
            .table
            .page_waiting((tenant, None), false, (status, Order::Descending), window)
            .await?;
        page.entries.retain(|(_, delivery)| delivery.status == status && self.is_shown(delivery));
        Ok(page)
    }

    /// The triggers of some of a tenant's deliveries, deleted or not.
    pub async fn triggers_of<'a>(
        &self,
        deliveries: impl Iterator<Item = &'a Stored<Delivery>>,
    ) -> Result<Vec<Option<Trigger>>, Error> {
        let ids =
            Vec::from_iter(deliveries.map(|delivery| (&delivery.tenant, &delivery.id.trigger)));
        Ok(self.table.triggers(&ids).await?)
    }

    fn is_shown(&self, delivery: &Delivery) -> bool {
        self.is_retained(delivery.id.event) && self.now() < delivery.expires_at
    }

    pub(crate) async fn retained_delivery(
        &self,
        tenant: &Tenant,
        id: &DeliveryId,
    ) -> Result<Stored<Delivery>, Error> {
        self.table
            .delivery(tenant, id)
            .await?
            .filter(|delivery| self.is_shown(delivery))
            .ok_or_else(|| Error::not_found("delivery", id))
    }

    /// A delivery with its attempts, and in full the one numbered `chosen` or else the latest.
    pub async fn delivery(
        &self,
        tenant: &Tenant,
        id: &DeliveryId,
        chosen: Option<u32>,
    ) -> Result<DeliveryDetail, Error> {
        let delivery = self.retained_delivery(tenant, id).await?.value;
        let (trigger, attempts) = (
            self.trigger_of_deliveries(tenant, &id.trigger).await?,
            self.table.attempts(&delivery).await?,
        );
        let exchange = match attempts
            .iter()
            .find(|attempt| Some(attempt.number) == chosen && attempt.number < delivery.attempts())
        {
            Some(earlier) => self.rebuild(&trigger, &delivery, earlier.clone()).await?,
            None => self.exchange(&trigger, &delivery).await?,
        };
        Ok(DeliveryDetail { delivery, trigger, attempts, exchange })
    }

    /// A delivery's latest attempt in full.
    pub async fn exchange(
        &self,
        trigger: &Trigger,
        delivery: &Delivery,
    ) -> Result<Option<Exchange>, Fault> {
        match self.table.last_attempt(delivery).await? {
            Some(attempt) => self.rebuild(trigger, delivery, attempt).await,
            None => Ok(None),
        }
    }

    /// No copy of a request is stored, only what it was made from.
    async fn rebuild(
        &self,
        trigger: &Trigger,
        delivery: &Delivery,
        attempt: Attempt,
    ) -> Result<Option<Exchange>, Fault> {
        if attempt.was_skipped() {
            return Ok(None);
        }
        let (event, url) = tokio::try_join!(
            self.table.event(&delivery.tenant, delivery.id.event, delivery.id.test),
            self.table.url_at(trigger, attempt.revision),
        )?;
        let Some((event, data)) = event else { return Ok(None) };
        let Ok(body) = self.body(trigger, &attempt.form(), &event, &data).await? else {
            return Ok(None);
        };
        let stamp = Stamp { delivery: &delivery.id, event: &delivery.event, at: attempt.at };
        let headers =
            attempt.profile.headers(&stamp, &attempt.signatures, masked(&attempt.custom_headers));
        Ok(Some(Exchange { request: SentRequest { url, headers, body }, attempt }))
    }

    /// An event's body in a form, or why its template makes none.
    pub(crate) async fn body(
        &self,
        trigger: &Trigger,
        form: &Form,
        event: &Event,
        data: &EventData,
    ) -> Result<Result<String, String>, Fault> {
        let envelope = form.profile.body(event, data);
        let Some(id) = &form.transform else { return Ok(Ok(envelope)) };
        let transform = self.table.transform(trigger, id).await?;
        Ok(transform
            .ok_or_else(|| "the template that it began with has expired".to_owned())
            .and_then(|transform| transform.apply(&envelope)))
    }

    /// The events accepted in `period`, of one type or of all.
    pub async fn list_events(
        &self,
        tenant: &Tenant,
        period: Period,
        name: Option<&EventName>,
        window: &Window,
    ) -> Result<Listing<Event>, Error> {
        Ok(self.table.list_events(tenant, self.retained(period), name, window).await?)
    }

    /// An event, or a test-fire's, with its payload.
    pub async fn event(&self, tenant: &Tenant, id: EventId) -> Result<(Event, EventData), Error> {
        let found = match self.table.event(tenant, id, false).await? {
            None => self.table.event(tenant, id, true).await?,
            found => found,
        };
        let is_shown =
            |(event, _): &(Event, EventData)| self.is_retained(id) && self.now() < event.expires_at;
        found.filter(is_shown).ok_or_else(|| Error::not_found("event", id))
    }

    /// An event's deliveries, and whether there may be more than are shown. Replay and recovery
    /// reach triggers that came later, so every trigger that ever subscribed is looked at.
    pub async fn deliveries_of(
        &self,
        event: &Event,
    ) -> Result<(Vec<Stored<Delivery>>, bool), Error> {
        let triggers =
            self.subscribers(event, &Window { limit: MAX_DELIVERIES, ..Window::default() }).await?;
        let ids = Vec::from_iter(
            triggers.values().map(|trigger| (event.tenant.clone(), event.delivery_to(trigger))),
        );
        Ok((self.table.deliveries(&ids).await?, triggers.next.is_some()))
    }

    /// Some of the triggers that may have wanted an event.
    pub(crate) async fn subscribers(
        &self,
        event: &Event,
        window: &Window,
    ) -> Result<Page<TriggerId>, Fault> {
        match &event.only_for {
            Some(trigger) => {
                Ok(Page { entries: vec![(String::new(), trigger.clone())], next: None })
            }
            None => self.table.page_subscribers(event, window).await,
        }
    }
}

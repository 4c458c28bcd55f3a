//! The public items of release 3bf86ea, at the paths and with the signatures that they had there.
//!
//! This file holds only aliases and forwarders, for callers outside this repository. Code here uses
//! the present names.

use hookline_domain::{
    account::{Login, LoginToken, Tenant},
    delivery::{Attempt, Delivery, DeliveryStatus},
    event::{Event, EventData},
    trigger::{Subscription, Topic, Trigger},
    value::{DeliveryId, Encrypted, JobId, Moment, Period, TriggerId},
};
use rand::rngs::StdRng;
use secrecy::SecretString;

use self::in_table::{Book, BookName};
use crate::{
    Fault,
    rng::Rng,
    table::{
        IdempotencyKey, Page, PageRequest, Position, Publication, SlotCounter, SlotKind, Stored,
        Subscriber, SubscriptionRange, Table,
    },
    vault::Vault,
};

pub mod dice {
    pub use crate::rng::Rng as Dice;
}

/// What `table`, a module that still exists, also exports.
pub(crate) mod in_table {
    use std::time::Duration;

    use hookline_domain::{
        trigger::{RateLimit, Trigger},
        value::Moment,
    };

    pub use crate::table::{PageRequest as Window, WatchCursor as Watched};

    pub struct Book<'a> {
        pub trigger: &'a Trigger,
        pub lane: u8,
        pub name: BookName,
        pub interval: Duration,
    }

    pub enum BookName {
        Queue(Moment),
        Gate(RateLimit),
    }
}

#[doc(hidden)]
impl Rng {
    pub fn roll<T>(&self, draw: impl FnOnce(&mut StdRng) -> T) -> T {
        self.draw(draw)
    }
}

#[doc(hidden)]
impl Vault {
    pub async fn seal(&self, owner: &str, secret: &str) -> Result<Encrypted, Fault> {
        self.encrypt(owner, secret).await
    }

    pub async fn open(&self, owner: &str, sealed: &Encrypted) -> Result<SecretString, Fault> {
        self.decrypt(owner, sealed).await
    }
}

#[doc(hidden)]
impl Table {
    pub async fn keep_attempt(&self, delivery: &Delivery, attempt: &Attempt) -> Result<(), Fault> {
        self.put_attempt_after(delivery, None, attempt).await
    }

    pub async fn page_deliveries(
        &self,
        of: (&Tenant, &TriggerId),
        period: Period,
        status: Option<DeliveryStatus>,
        job: &JobId,
        window: &PageRequest,
    ) -> Result<Page<Stored<Delivery>>, Fault> {
        Ok(self.scan_deliveries(of, period, status, job, window).await?.readable())
    }

    pub async fn page_events(
        &self,
        tenant: &Tenant,
        period: Period,
        window: &PageRequest,
    ) -> Result<Page<Event>, Fault> {
        Ok(self.scan_events(tenant, period, window).await?.readable())
    }

    pub async fn forgive(&self, trigger: &Trigger) -> Result<(), Fault> {
        self.reset_streaks(trigger).await
    }

    pub async fn publish_once(
        &self,
        event: &Event,
        data: &EventData,
        key: &str,
    ) -> Result<Publication, Fault> {
        self.publish_under(IdempotencyKey::Given(key), event, data).await
    }

    pub async fn arrivals(&self, last: &Event, limit: usize) -> Result<Vec<Event>, Fault> {
        let pending = self.pending_fanout(last, limit).await?;
        Ok(pending.into_iter().filter_map(|(_, event)| event.found()).collect())
    }

    pub async fn delete_arrival(&self, event: &Event) -> Result<(), Fault> {
        self.delete_pending_fanout(event).await
    }

    pub async fn join_line(&self, delivery: &Delivery, queue: &str) -> Result<(), Fault> {
        self.put_position(Position::of(delivery, queue), delivery.expires_at).await
    }

    pub async fn leave_line(
        &self,
        tenant: &Tenant,
        delivery: &DeliveryId,
        queue: &str,
    ) -> Result<(), Fault> {
        self.delete_position(Position { tenant, delivery, queue }).await
    }

    pub async fn first_in_line(
        &self,
        member: &Delivery,
        queue: &str,
    ) -> Result<Option<DeliveryId>, Fault> {
        self.first_in_queue(Position::of(member, queue)).await
    }

    pub async fn put_pass(
        &self,
        token: &LoginToken,
        pass: &Login,
        until: Moment,
    ) -> Result<(), Fault> {
        self.put_login(token, pass, until).await
    }

    pub async fn pass(&self, token: &LoginToken) -> Result<Option<Login>, Fault> {
        self.login(token).await
    }

    pub async fn delete_pass(&self, token: &LoginToken) -> Result<(), Fault> {
        self.delete_login(token).await
    }

    pub async fn put_receipt(
        &self,
        deliveries: &[Stored<Delivery>],
        now: Moment,
    ) -> Result<(), Fault> {
        let ids = Vec::from_iter(deliveries.iter().map(|one| (one.tenant.clone(), one.id.clone())));
        self.put_receipt_for(&ids, now).await
    }

    pub async fn triggers(
        &self,
        ids: &[(&Tenant, &TriggerId)],
    ) -> Result<Vec<Option<Trigger>>, Fault> {
        let fetched = self.fetch_triggers(ids).await?;
        Ok(fetched.into_iter().map(|trigger| Some(trigger.found()?.value)).collect())
    }

    pub async fn subscriptions(&self, topic: &Topic) -> Result<Vec<Subscription>, Fault> {
        let (mut range, mut all) = (SubscriptionRange::default(), Vec::new());
        loop {
            let page = self.subscription_page(topic, &range, Moment::EPOCH, usize::MAX).await?;
            all.extend(page.entries.into_iter().filter_map(|(_, entry)| match entry {
                Subscriber::Found(subscription) => Some(subscription),
                Subscriber::Unreadable { .. } => None,
            }));
            range.after = page.next;
            if range.after.is_none() {
                return Ok(all);
            }
        }
    }

    pub async fn take_turn(
        &self,
        book: &Book<'_>,
        from: Moment,
        until: Option<Moment>,
    ) -> Result<Option<Moment>, Fault> {
        let kind = match book.name {
            BookName::Queue(since) => SlotKind::Queued(since),
            BookName::Gate(limit) => SlotKind::Exact(limit),
        };
        let counter =
            SlotCounter { trigger: book.trigger, shard: book.lane, kind, interval: book.interval };
        self.take_slot(&counter, from, until).await
    }

    pub async fn hold_probe(
        &self,
        trigger: &Trigger,
        by: &DeliveryId,
        until: Moment,
    ) -> Result<bool, Fault> {
        self.lease_probe(trigger, by, until).await
    }
}

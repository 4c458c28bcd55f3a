//! Ordered deliveries. Only the first in a line is attempted, and it wakes the next as it leaves.

use hookline_domain::{
    delivery::{Delivery, Purpose},
    trigger::Trigger,
    value::DeliveryId,
};
use hookline_platform::{
    Fault,
    clock::Clock,
    table::{Stored, Table},
};

use crate::{dispatch::Dispatcher, retention::Retention};

/// The queues in which ordered deliveries wait for earlier ones.
#[derive(Clone, Copy)]
pub(crate) struct OrderingQueues<'a> {
    pub table: &'a Table,
    pub clock: &'a dyn Clock,
    pub retention: Retention<'a>,
    pub dispatcher: Dispatcher<'a>,
}

impl OrderingQueues<'_> {
    /// Whether an earlier delivery of its key is unfinished.
    pub(super) async fn is_blocked(
        &self,
        delivery: &Delivery,
        purpose: Purpose,
        trigger: &Trigger,
    ) -> Result<bool, Fault> {
        let Some(line) = delivery
            .ordering_queue()
            .filter(|_| purpose == Purpose::Ladder && trigger.controls.ordered)
        else {
            return Ok(false);
        };
        Ok(self.head(delivery, line, Some(&delivery.id)).await?.is_some())
    }

    /// Takes a delivery out of its line and wakes the next, if it owes that.
    pub(crate) async fn release_next(&self, delivery: &Stored<Delivery>) -> Result<(), Fault> {
        let Some(place) = delivery.place.as_ref().filter(|place| place.is_leaving) else {
            return Ok(());
        };
        self.table.leave_queue(&delivery.tenant, &delivery.id, &place.line).await?;
        if let Some(Some(next)) = self.head(delivery, &place.line, None).await? {
            // Written even if it has not yet begun to wait, so that a sender who is about to say so decides again.
            let release = |next: Delivery| Some(next.unblocked(self.clock.now()));
            let wake = next.wake();
            self.table.amend_delivery(next, release).await?;
            self.dispatcher.wake_now(&[wake]).await?;
        }
        self.table
            .amend_delivery(delivery.clone(), |own| {
                own.place.is_some().then(|| own.dequeued(self.clock.now()))
            })
            .await
            .map(drop)
    }

    /// The first unfinished delivery of a line, if it is ahead of `before`. It is `Some(None)` if fan-out is still making it.
    async fn head(
        &self,
        member: &Delivery,
        line: &str,
        before: Option<&DeliveryId>,
    ) -> Result<Option<Option<Stored<Delivery>>>, Fault> {
        while let Some(id) = self
            .table
            .first_in_queue(member, line)
            .await?
            .filter(|id| before.is_none_or(|before| id < before))
        {
            match self.table.delivery(&member.tenant, &id).await? {
                Some(head) if head.ordering_queue().is_some() => return Ok(Some(Some(head))),
                None if self.retention.covers(id.event) => return Ok(Some(None)),
                // A fan-out that was repeated has given a finished delivery its place again.
                _ => self.table.leave_queue(&member.tenant, &id, line).await?,
            }
        }
        Ok(None)
    }
}

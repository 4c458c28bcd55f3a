//! Whether an ordered trigger got the events of each key in the order accepted.

use hookline_domain::{
    delivery::Purpose,
    event::Event,
    value::{DeliveryId, Moment, TriggerId},
};

use super::{Verdict, require};
use crate::simulation::Ledger;

impl Ledger {
    pub(super) fn order_was_kept(&self, trigger: &TriggerId) -> Verdict {
        // No script changes whether a trigger is ordered.
        if !self.triggers[trigger][0].value.controls.ordered {
            return Ok(());
        }
        // A delivery that a replay or a recover made was never in the ordering queue.
        let was_queued = |event: &&Event| {
            let versions = self.deliveries.get(&event.delivery_to(trigger));
            event.ordering_key.is_some()
                && versions.is_some_and(|all| all[0].value.started_at.is_none())
        };
        let events =
            Vec::from_iter(self.events.values().map(|(event, _)| event).filter(was_queued));
        for second in &events {
            let Some(sent_at) = self.first_ordered_post(&second.delivery_to(trigger)) else {
                continue;
            };
            for first in events.iter().filter(|first| {
                first.ordering_key == second.ordering_key && self.was_accepted_before(first, second)
            }) {
                let id = first.delivery_to(trigger);
                let has_left = self.deliveries[&id].iter().any(|version| {
                    version.at <= sent_at
                        && (version.value.due_at.is_none() || version.value.started_at.is_some())
                });
                require!(has_left, "order: {} was sent before {id} had ended", second.id);
            }
        }
        Ok(())
    }

    /// Of two requests that overlap, either may count as the first.
    fn was_accepted_before(&self, first: &Event, second: &Event) -> bool {
        let (write, second_by) = (self.stored[&first.id], self.stored[&second.id].invocation);
        first.id < second.id
            && (write.invocation == second_by
                || write.committed_at < self.invocations[second_by].began)
    }

    /// A redelivery stands outside the order, and so does every attempt after a restart.
    fn first_ordered_post(&self, id: &DeliveryId) -> Option<Moment> {
        let is_ordered = |at: &Moment| {
            self.deliveries[id].iter().rfind(|version| version.at <= *at).is_none_or(|version| {
                version.value.started_at.is_none()
                    && version.value.claim.is_none_or(|claim| claim.purpose != Purpose::Redelivery)
            })
        };
        self.posts_of(id).iter().map(|post| post.began).find(is_ordered)
    }
}

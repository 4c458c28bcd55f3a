//! Whether order and rate were kept, and Hookline's own events were sound.

use std::time::Duration;

use hookline_domain::{event::Event, value::TriggerId};

use super::{
    audit::{Verdict, require},
    lambda::Function,
    ledger::Ledger,
};

impl Ledger {
    pub fn controls_were_kept(&self) -> Verdict {
        for (trigger, versions) in &self.triggers {
            let controls = &versions[0].value.controls;
            if controls.ordered {
                self.order_was_kept(trigger)?;
            }
            if let Some(limit) = controls.rate_limit {
                let rate: f64 = limit.to_string().parse().unwrap();
                // Below one a second, a single attempt is already over 10%.
                let most = if rate < 1.0 { rate * 10.5 + 1.0 } else { rate * 11.0 };
                require!(
                    self.busiest_ten_seconds(trigger) as f64 <= most,
                    "rate: {trigger} passed {limit} a second"
                );
            }
        }
        for (id, versions) in &self.deliveries {
            let delivery = &versions.last().unwrap().value;
            let told = self
                .events
                .values()
                .filter(|(event, data)| event.name.is_reserved() && data.contains(&id.to_string()))
                .count();
            let most = if delivery.event.is_reserved() { 0 } else { delivery.dead_letters };
            require!(
                told <= most as usize,
                "repeated: {told} events told of the dead letters of {id}"
            );
        }
        Ok(())
    }

    /// The most POSTs that a trigger got in any ten seconds.
    pub fn busiest_ten_seconds(&self, trigger: &TriggerId) -> usize {
        let posts =
            self.posts.iter().filter(|(id, _)| id.trigger == *trigger).flat_map(|(_, posts)| posts);
        let mut times = Vec::from_iter(posts.map(|post| post.began));
        times.sort();
        let from =
            |(n, start)| times.partition_point(|at| *at <= start + Duration::from_secs(10)) - n;
        times.iter().copied().enumerate().map(from).max().unwrap_or(0)
    }

    /// Of two requests that overlap, either may count as the first.
    fn was_accepted_before(&self, first: &Event, second: &Event) -> bool {
        let ((stored_at, by), (_, second_by)) = (self.stored[&first.id], self.stored[&second.id]);
        first.id < second.id && (by == second_by || stored_at < self.invocations[second_by].began)
    }

    /// Whether a repair made the delivery of an event that was accepted during a change of its trigger.
    fn was_repaired_late(&self, event: &Event, trigger: &TriggerId) -> bool {
        let maker = self.deliveries[&event.delivery_to(trigger)][0].invocation;
        let at = event.id.accepted_at();
        self.invocations[maker].function == Function::Operator
            && self.in_force(trigger, at, at).len() > 1
    }

    fn order_was_kept(&self, trigger: &TriggerId) -> Verdict {
        // What was sent again by hand stands outside the order.
        let is_in_order = |event: &&Event| {
            let id = event.delivery_to(trigger);
            event.ordering_key.is_some()
                && self.deliveries.contains_key(&id)
                && self.latest(&id).asked_by.is_empty()
                && self.latest(&id).started_at.is_none()
                && !self.was_repaired_late(event, trigger)
        };
        let events =
            Vec::from_iter(self.events.values().map(|(event, _)| event).filter(is_in_order));
        for first in &events {
            let id = first.delivery_to(trigger);
            let ended_at = self.deliveries[&id]
                .iter()
                .find(|version| version.value.due_at.is_none())
                .map(|version| version.at);
            for second in events.iter().filter(|second| {
                second.ordering_key == first.ordering_key && self.was_accepted_before(first, second)
            }) {
                let early = self
                    .posts_of(&second.delivery_to(trigger))
                    .iter()
                    .find(|post| ended_at.is_none_or(|at| post.began < at));
                require!(early.is_none(), "order: {} was sent before {id} had ended", second.id);
            }
        }
        Ok(())
    }
}

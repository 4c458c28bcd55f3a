//! Whether the ledger balances. It judges from what was seen outside the functions.

use std::collections::{BTreeMap, BTreeSet};

use hookline_domain::{
    delivery::{Abandoned, Delivery, DeliveryStatus, JobStatus, Purpose},
    trigger::{Gate, Trigger},
    value::{DeliveryId, Moment, Period},
};

use super::ledger::{Ledger, Post, Version};

/// The first rule that was broken.
pub type Verdict = Result<(), String>;

macro_rules! require {
    ($condition:expr, $($rule:tt)*) => {
        let holds: bool = $condition;
        if !holds {
            return Err(format!($($rule)*));
        }
    };
}

pub(super) use require;

/// Each signing secret in plain text, by its ciphertext.
pub type Secrets = BTreeMap<String, String>;

type Change<'a> = (&'a Delivery, &'a Version<Delivery>);

fn is_restart((before, after): &Change) -> bool {
    after.value.status == DeliveryStatus::Pending && after.value.due_at != before.due_at
}

impl Ledger {
    pub fn audit(&self, secrets: &Secrets) -> Verdict {
        self.is_finished()?;
        self.accepted_events_are_stored()?;
        self.events_reached_their_triggers()?;
        self.asks_took_effect_once()?;
        self.controls_were_kept()?;
        for id in self.deliveries.keys() {
            self.posts_are_sound(id, secrets)?;
            self.posts_match_attempts(id)?;
            self.ladder_was_kept(id)?;
            self.ending_is_true(id)?;
        }
        Ok(())
    }

    pub fn latest(&self, id: &DeliveryId) -> &Delivery {
        &self.deliveries[id].last().unwrap().value
    }

    fn trigger_of(&self, id: &DeliveryId) -> &Trigger {
        &self.triggers[&id.trigger].last().unwrap().value
    }

    fn changes(&self, id: &DeliveryId) -> impl Iterator<Item = Change<'_>> {
        self.deliveries[id].windows(2).map(|pair| (&pair[0].value, &pair[1]))
    }

    pub fn posts_of(&self, id: &DeliveryId) -> &[Post] {
        self.posts.get(id).map_or(&[], Vec::as_slice)
    }

    /// Every job has ended, and every delivery has succeeded, is dead-lettered, or is held.
    pub fn is_finished(&self) -> Verdict {
        for (id, job) in &self.jobs {
            require!(job.status != JobStatus::Running, "stuck: {id} never ended");
        }
        for id in self.deliveries.keys() {
            let delivery = self.latest(id);
            let is_held = delivery.is_parked() && self.trigger_of(id).gate() == Gate::Holding;
            let owes = delivery.redeliveries > 0 || delivery.has_follow_up();
            require!((delivery.due_at.is_none() || is_held) && !owes, "stuck: {id} never ended");
        }
        Ok(())
    }

    fn accepted_events_are_stored(&self) -> Verdict {
        for accepted in &self.accepted {
            let marker = &accepted.marker;
            let copies = Vec::from_iter(
                self.events
                    .iter()
                    .filter(|(_, (_, data))| data.contains(marker))
                    .map(|(id, _)| *id),
            );
            require!(
                accepted.id.map_or(!copies.is_empty(), |id| copies.contains(&id)),
                "lost: {marker} was accepted and not stored"
            );
            require!(
                !accepted.is_once || copies.len() == 1,
                "repeated: {marker} was stored as {copies:?}"
            );
        }
        Ok(())
    }

    fn events_reached_their_triggers(&self) -> Verdict {
        for (event, _) in self.events.values().filter(|(event, _)| event.only_for.is_none()) {
            let at = event.id.accepted_at();
            let wants = |version: &Option<&Trigger>| {
                version.is_some_and(|trigger| {
                    trigger.deleted_at.is_none()
                        && (trigger.controls.filter.is_none()
                            || event.name.as_str() == "payment.confirmed")
                        && trigger.patterns().any(|own| own.matches(&event.name))
                })
            };
            for trigger in self.triggers.keys() {
                let (id, versions) = (event.delivery_to(trigger), self.in_force(trigger, at, at));
                let Some(first) = self.deliveries.get(&id).map(|versions| &versions[0]) else {
                    require!(
                        !versions.iter().all(wants),
                        "lost: {} never reached {trigger}",
                        event.id
                    );
                    continue;
                };
                let was_asked = self.was_asked(&["replay", "recover"], Moment::EPOCH, first.at);
                require!(
                    was_asked || versions.iter().any(wants),
                    "misdirected: {id} did not match"
                );
            }
        }
        Ok(())
    }

    fn asks_took_effect_once(&self) -> Verdict {
        for ask in
            self.asks.iter().filter(|ask| ["redeliver", "replay", "test-fire"].contains(&ask.verb))
        {
            for (id, versions) in &self.deliveries {
                let count =
                    versions.iter().filter(|version| version.invocation == ask.invocation).count();
                require!(count <= 1, "repeated: one {} changed {id} {count} times", ask.verb);
            }
            for id in &ask.promised {
                require!(
                    self.deliveries.contains_key(id),
                    "lost: {id} was promised and not stored"
                );
                let was_sent = self
                    .posts_of(id)
                    .iter()
                    .any(|post| post.began >= self.invocations[ask.invocation].began);
                let was_stopped =
                    self.latest(id).held_at.is_some() || self.trigger_of(id).gate() == Gate::Closed;
                require!(
                    was_sent || (was_stopped && ask.verb == "replay"),
                    "lost: the {} of {id} sent nothing",
                    ask.verb
                );
            }
        }
        for id in self.deliveries.keys() {
            let mut seen = BTreeSet::new();
            for mark in self
                .changes(id)
                .filter(is_restart)
                .filter_map(|(_, after)| after.value.started_by.as_ref())
            {
                require!(seen.insert(&mark.job), "repeated: {} started {id} twice", mark.job);
            }
        }
        Ok(())
    }

    /// No two overlap, and each carries the event to the current URL under the current secret.
    fn posts_are_sound(&self, id: &DeliveryId, secrets: &Secrets) -> Verdict {
        let posts = self.posts_of(id);
        require!(
            posts.windows(2).all(|pair| pair[0].ended <= pair[1].began),
            "overlap: two POSTs of {id} at once"
        );
        for post in posts {
            require!(
                post.request.body.contains(&self.events[&id.event].1),
                "changed: {id} did not carry its payload"
            );
            let is_signed = |trigger: &Trigger| {
                trigger.url == post.url
                    && post.request.has_codespar_signature(&secrets[&trigger.secret.ciphertext])
            };
            let versions =
                self.in_force(&id.trigger, self.invocations[post.invocation].began, post.began);
            require!(
                versions.into_iter().flatten().any(is_signed),
                "stale: {id} used an old URL or secret"
            );
        }
        Ok(())
    }

    /// Each attempt is a POST with the same outcome. A POST is no attempt only if its sender was cut off after it.
    fn posts_match_attempts(&self, id: &DeliveryId) -> Verdict {
        let mut posts = Vec::from_iter(self.posts_of(id));
        for (before, after) in
            self.changes(id).filter(|(before, after)| before.last != after.value.last)
        {
            let attempt = after.value.last.as_ref().unwrap();
            require!(
                attempt.number == before.attempts() + 1,
                "miscounted: {id} skipped or repeated a number"
            );
            if attempt.was_skipped() {
                let versions =
                    self.in_force(&id.trigger, self.invocations[after.invocation].began, after.at);
                require!(
                    versions.into_iter().flatten().any(|trigger| trigger.open_since.is_some()),
                    "skipped: {id} met no open circuit"
                );
                require!(
                    after.value.status != DeliveryStatus::DeadLettered,
                    "skipped: the last attempt of {id} was not real"
                );
                continue;
            }
            let is_its_post = |post: &&Post| {
                post.invocation == after.invocation && post.status == attempt.http_status
            };
            let found = posts.iter().position(is_its_post);
            posts.remove(found.ok_or_else(|| {
                format!("fault used an attempt: no POST made attempt {} of {id}", attempt.number)
            })?);
        }
        for post in posts {
            let mut later = self
                .calls
                .iter()
                .filter(|call| call.invocation == post.invocation && call.at >= post.began);
            let was_cut_off = self.invocations[post.invocation].has_died
                || later.any(|call| call.mishap.is_some_and(|mishap| mishap.can_lose_a_result()));
            require!(
                was_cut_off,
                "duplicate: a POST of {id} went unrecorded with no fault after it"
            );
        }
        Ok(())
    }

    fn ladder_was_kept(&self, id: &DeliveryId) -> Verdict {
        let waits = self.trigger_of(id).retry_policy(self.latest(id).profile);
        let (mut failures, mut due_at, mut is_over) = (0, Some(Moment::EPOCH), false);
        let (mut asked, mut redelivered) = (0, 0);
        for change @ (before, Version { at, invocation, value: after }) in self.changes(id) {
            let purpose = |delivery: &Delivery| delivery.claim.map(|claim| claim.purpose);
            asked += u32::from(after.redeliveries > before.redeliveries);
            if is_restart(&change) {
                require!(
                    self.was_asked(&["replay", "recover"], Moment::EPOCH, *at),
                    "duplicate: {id} began again unasked"
                );
                (failures, due_at, is_over) = (0, Some(Moment::EPOCH), false);
            } else if after.failures < before.failures {
                require!(
                    before.last.as_ref().is_some_and(|last| last.was_skipped()),
                    "ladder: {id} got a real attempt back"
                );
                (failures, due_at) = (failures - 1, Some(Moment::EPOCH));
            } else if after.was_rushed && !before.was_rushed {
                due_at = due_at.and(Some(Moment::EPOCH));
            } else if before.last != after.last {
                let attempt = after.last.as_ref().unwrap();
                redelivered += u32::from(purpose(before) == Some(Purpose::Redelivery));
                is_over |= attempt.succeeded() && purpose(before) != Some(Purpose::Superseded);
                if purpose(before) == Some(Purpose::Ladder) && !attempt.succeeded() {
                    failures += 1;
                    due_at = waits.wait_after(failures, 0.0).map(|wait| attempt.at + wait);
                    let is_dead = after.status == DeliveryStatus::DeadLettered;
                    require!(
                        is_dead == due_at.is_none(),
                        "ladder: {id} is {} after {failures} failures",
                        after.status
                    );
                }
            } else if before.claim != after.claim && purpose(after) == Some(Purpose::Ladder) {
                require!(!is_over && due_at.is_some(), "ladder: {id} was tried after its end");
                let is_due =
                    due_at <= Some(*at) || self.was_asked(&["retry-pending"], Moment::EPOCH, *at);
                require!(is_due, "ladder: {id} was tried early");
                let versions = self.in_force(&id.trigger, self.invocations[*invocation].began, *at);
                let is_open =
                    versions.into_iter().flatten().any(|trigger| trigger.gate() == Gate::Open);
                require!(is_open || id.test, "not held: {id} went to a paused trigger");
            }
            require!(redelivered <= asked, "duplicate: {id} was redelivered unasked");
        }
        Ok(())
    }

    fn ending_is_true(&self, id: &DeliveryId) -> Verdict {
        let delivery = self.latest(id);
        if delivery.status == DeliveryStatus::Succeeded {
            require!(
                self.posts_of(id).iter().any(|post| post.status == Some(200)),
                "lost: {id} succeeded with no 2xx"
            );
        } else if delivery.status == DeliveryStatus::DeadLettered {
            let mut letters = self.dead_letters.iter().filter(|letter| letter.delivery == *id);
            require!(
                letters.any(|letter| letter.dead_letter == Some(delivery.dead_letters)),
                "lost: {id} has no dead letter"
            );
        }
        let is_closed = self
            .in_force(&id.trigger, Period::ALWAYS.to, Period::ALWAYS.to)
            .into_iter()
            .flatten()
            .all(|last| last.gate() == Gate::Closed);
        let is_explained = |reason| reason == Abandoned::TriggerDeleted && is_closed;
        require!(
            delivery.abandoned.is_none_or(is_explained),
            "lost: {id} was given up with attempts left"
        );
        Ok(())
    }
}

//! Making, reading, changing and deleting triggers.

use std::time::Duration;

use hookline_domain::{
    account::Tenant,
    delivery::Health,
    event::ServerId,
    trigger::{Destination, Patterns, StatusReason, Trigger, TriggerStatus},
    value::{JobId, Label, Moment, SigningSecret, TriggerId, days},
    wire::{Profile, RetrySchedule},
};
use hookline_platform::table::{Listing, Page, Stored, Window};

use crate::{
    Error, Service,
    controls::{ControlsEdit, SealedEdit},
    trigger_changes::refused,
};

const MAX_GRACE: Duration = days(7);

/// What is set on a trigger. What is `None` is left as it is, and `Some(None)` is cleared.
#[derive(Debug, Clone, Default)]
pub struct TriggerEdit {
    /// Its name.
    pub name: Option<Label>,
    /// What it is for.
    pub description: Option<Option<Label>>,
    /// The events that it wants.
    pub patterns: Option<Patterns>,
    /// The only server whose events it wants.
    pub server_id: Option<Option<ServerId>>,
    /// Where deliveries go.
    pub url: Option<Destination>,
    /// How it is spoken to.
    pub profile: Option<Profile>,
    /// Waits that replace the profile's.
    pub retry_schedule: Option<Option<RetrySchedule>>,
    /// Whether it is active or paused.
    pub status: Option<TriggerStatus>,
    /// Its delivery controls.
    pub controls: ControlsEdit,
}

impl TriggerEdit {
    fn apply(&self, controls: &SealedEdit, trigger: &mut Trigger, now: Moment) {
        controls.apply(trigger, now);
        let Self {
            name,
            description,
            patterns,
            server_id,
            url,
            profile,
            retry_schedule,
            status,
            controls: _,
        } = self.clone();
        trigger.name = name.unwrap_or_else(|| trigger.name.clone());
        trigger.description = description.unwrap_or_else(|| trigger.description.take());
        trigger.profile = profile.unwrap_or(trigger.profile);
        trigger.retry_schedule = retry_schedule.unwrap_or_else(|| trigger.retry_schedule.take());
        patterns.into_iter().for_each(|patterns| trigger.subscribe(&patterns, now));
        server_id.into_iter().for_each(|server_id| trigger.restrict_to(server_id, now));
        url.into_iter().for_each(|url| trigger.point_at(url.url));
        match status {
            Some(TriggerStatus::Active) => trigger.resume(now),
            Some(status) if status != trigger.status() => {
                trigger.stopped = Some(StatusReason::Manual)
            }
            _ => {}
        }
    }
}

/// A trigger as its owner sees it.
#[derive(Debug)]
pub struct Overview {
    /// The trigger.
    pub trigger: Trigger,
    /// Its counters.
    pub health: Health,
}

impl Service {
    /// Makes a trigger, and gives its secret this once. The edit must have a name, patterns and a URL.
    pub async fn create_trigger(
        &self,
        tenant: &Tenant,
        edit: TriggerEdit,
        secret: Option<SigningSecret>,
    ) -> Result<(Overview, SigningSecret), Error> {
        let missing =
            |field, example| Error::invalid(field, format!("is required, such as {example}"));
        let url = edit
            .url
            .clone()
            .ok_or_else(|| missing("webhook_url", "\"https://example.com/webhooks\""))?;
        edit.patterns
            .as_ref()
            .ok_or_else(|| missing("event", "payment.confirmed, or * for all"))?;
        let name = edit.name.clone().ok_or_else(|| missing("name", "\"fulfillment\""))?;
        self.check_edit(tenant, &edit, None).await?;
        let secret = secret.unwrap_or_else(|| SigningSecret::generate(&mut rand::rng()));
        if edit.profile.is_some_and(|profile| !profile.can_sign_with(&secret)) {
            return Err(Error::invalid(
                "secret",
                "the standard profile needs whsec_ followed by base64",
            ));
        }

        let id = self.dice.roll(TriggerId::generate);
        let sealed = self.vault.seal(id.as_str(), secret.expose()).await?;
        let controls = self.seal_controls(&id, &edit.controls, Some(&url), None).await?;
        let now = self.now();
        let mut trigger = Trigger::new(tenant.clone(), id, name, url.url.clone(), sealed, now);
        edit.apply(&controls, &mut trigger, now);
        self.write_trigger(None, &trigger, None, now).await?.map_err(refused)?;
        Ok((Overview { trigger, health: Health::default() }, secret))
    }

    /// A trigger.
    pub async fn trigger(&self, tenant: &Tenant, id: &TriggerId) -> Result<Overview, Error> {
        self.overview(self.living_trigger(tenant, id).await?.value).await
    }

    /// The triggers that `is_wanted`.
    pub async fn list_triggers(
        &self,
        tenant: &Tenant,
        window: &Window,
        is_wanted: impl Fn(&Trigger) -> bool,
    ) -> Result<Listing<Overview>, Error> {
        let (Page { entries, next }, total) =
            self.table.list_triggers(tenant, window, is_wanted).await?;
        let health = self
            .table
            .health(&entries.iter().map(|(_, trigger)| trigger).collect::<Vec<_>>())
            .await?;
        let entries = entries
            .into_iter()
            .zip(health)
            .map(|((at, trigger), health)| (at, Overview { trigger, health }));
        Ok((Page { entries: entries.collect(), next }, total))
    }

    /// Changes a trigger. Resuming one with a long backlog also gives the job that is releasing it.
    pub async fn edit_trigger(
        &self,
        tenant: &Tenant,
        id: &TriggerId,
        edit: TriggerEdit,
    ) -> Result<(Overview, Option<JobId>), Error> {
        let read = self.living_trigger(tenant, id).await?;
        self.check_edit(tenant, &edit, Some(&read)).await?;
        if let Some(profile) = edit.profile
            && !profile.can_sign_with(&self.open_secret(&read, &read.secret).await?)
        {
            return Err(Error::invalid(
                "profile",
                "standard needs a secret of the whsec_ form; rotate the secret first",
            ));
        }
        let controls =
            self.seal_controls(id, &edit.controls, edit.url.as_ref(), Some(&read)).await?;
        let moves =
            edit.url.as_ref().is_some_and(|new| new.url.normalised() != read.url.normalised());
        if (read.stopped.is_some() && edit.status == Some(TriggerStatus::Active))
            || (moves && read.open_since.is_some())
        {
            self.table.forgive(&read).await?;
        }
        let (trigger, job) =
            self.amend_trigger(read, |trigger, now| edit.apply(&controls, trigger, now)).await?;
        let job = self.begin_release(job).await;
        Ok((self.overview(trigger).await?, job))
    }

    /// Deletes a trigger. Deliveries under way go on, and held ones are dead-lettered.
    pub async fn delete_trigger(&self, tenant: &Tenant, id: &TriggerId) -> Result<(), Error> {
        let read = self.living_trigger(tenant, id).await?;
        let (trigger, job) =
            self.amend_trigger(read, |trigger, now| trigger.deleted_at = Some(now)).await?;
        if let Err(fault) = self.table.delete_health(&trigger).await {
            self.metrics.fault("deleting a trigger's counters", &fault);
        }
        self.begin_release(job).await;
        Ok(())
    }

    /// Gives a trigger a new secret. The old one signs beside it for `grace`, and no older one does.
    pub async fn rotate_secret(
        &self,
        tenant: &Tenant,
        id: &TriggerId,
        grace: Duration,
    ) -> Result<(Trigger, SigningSecret), Error> {
        if grace > MAX_GRACE {
            return Err(Error::invalid(
                "grace_seconds",
                format!("the limit is 7 days ({} seconds)", MAX_GRACE.as_secs()),
            ));
        }
        let read = self.living_trigger(tenant, id).await?;
        let secret = SigningSecret::generate(&mut rand::rng());
        let sealed = self.vault.seal(id.as_str(), secret.expose()).await?;
        let rotate = |trigger: &mut Trigger, now| {
            trigger.rotate(sealed.clone(), (!grace.is_zero()).then(|| now + grace))
        };
        Ok((self.amend_trigger(read, rotate).await?.0, secret))
    }

    pub(crate) async fn living_trigger(
        &self,
        tenant: &Tenant,
        id: &TriggerId,
    ) -> Result<Stored<Trigger>, Error> {
        let trigger =
            self.table.trigger(tenant, id).await?.filter(|trigger| trigger.deleted_at.is_none());
        trigger.ok_or_else(|| Error::not_found("trigger", id))
    }

    async fn overview(&self, trigger: Trigger) -> Result<Overview, Error> {
        Ok(Overview {
            health: self.table.health(&[&trigger]).await?.pop().unwrap_or_default(),
            trigger,
        })
    }

    async fn check_edit(
        &self,
        tenant: &Tenant,
        edit: &TriggerEdit,
        present: Option<&Trigger>,
    ) -> Result<(), Error> {
        if edit.status == Some(TriggerStatus::Error) {
            return Err(Error::invalid("status", "only Hookline sets error; use active or paused"));
        }
        if let Some(Destination { url, .. }) = &edit.url {
            self.settings
                .egress
                .check_url(url)
                .map_err(|why| Error::invalid("webhook_url", why))?;
        }
        let is_new = |pattern: &&_| {
            present.is_none_or(|trigger| trigger.patterns().all(|own| own != *pattern))
        };
        let added = edit.patterns.iter().flat_map(Patterns::as_slice).filter(is_new).collect();
        self.check_known(&tenant.org, added).await
    }
}

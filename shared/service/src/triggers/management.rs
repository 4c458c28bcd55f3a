//! Making, reading, changing and deleting triggers.

use hookline_domain::{
    account::{ApiKey, Tenant},
    delivery::{Health, SystemEvent, Work},
    trigger::{StatusReason, Trigger, TriggerStatus},
    value::{JobId, ProjectId, SigningSecret, TriggerId},
};
use hookline_platform::table::{Refusal, Stored};

use super::{
    Amended, Triggers, WholeEdit,
    checks::{check_controls, check_secret, why_unsigned},
    refused,
};
use crate::{
    Error, accounts::require_unbound, parallel::MAX_RACES, trigger_lookup::existing_trigger,
};

/// A trigger as its owner sees it.
#[derive(Debug)]
pub struct TriggerWithHealth {
    pub trigger: Trigger,
    pub health: Health,
}

impl Triggers<'_> {
    /// Makes a trigger, and gives its secret this once. The edit must have a name, patterns and a
    /// URL or a destination.
    pub async fn create(
        &self,
        tenant: &Tenant,
        edit: impl Into<WholeEdit>,
        secret: Option<SigningSecret>,
    ) -> Result<(TriggerWithHealth, SigningSecret), Error> {
        self.create_in(tenant, None, edit.into(), secret).await
    }

    /// The same, for a trigger that gets Hookline's own events of every project.
    pub async fn create_for_all_projects(
        &self,
        (maker, made_in): (&ApiKey, &Tenant),
        edit: impl Into<WholeEdit>,
        secret: Option<SigningSecret>,
    ) -> Result<(TriggerWithHealth, SigningSecret), Error> {
        require_unbound(maker, "make a trigger on all projects")?;
        self.create_in(&made_in.all_projects(), Some(made_in.project.clone()), edit.into(), secret)
            .await
    }

    async fn create_in(
        &self,
        tenant: &Tenant,
        made_in: Option<ProjectId>,
        whole: WholeEdit,
        secret: Option<SigningSecret>,
    ) -> Result<(TriggerWithHealth, SigningSecret), Error> {
        let mut whole =
            self.resolve_endpoint_edit(tenant, whole.with_one_address(None)?, None).await?;
        let edit = &whole.edit;
        let missing =
            |field, example| Error::invalid(field, format!("is required, such as {example}"));
        let url = whole
            .address()
            .ok_or_else(|| missing("webhook_url", "\"https://example.com/webhooks\""))?;
        edit.patterns
            .as_ref()
            .ok_or_else(|| missing("event", "payment.confirmed, or * for all"))?;
        let name = edit.name.clone().ok_or_else(|| missing("name", "\"fulfillment\""))?;
        let project = made_in.as_ref().unwrap_or(&tenant.project);
        self.check_urls(project, edit)?;
        self.check_edit(tenant, &whole, None).await?;
        if edit.profile.is_none() {
            whole.edit.profile = Some(self.event_types.settings.default_profile(tenant).await?);
        }
        let secret = secret.unwrap_or_else(|| SigningSecret::generate(&mut rand::rng()));

        let id = self.rng.draw(TriggerId::generate);
        let id = if tenant.is_all_projects() { id.for_all_projects() } else { id };
        let encrypted = self.secrets.encrypt_signing_secret(&id, &secret).await?;
        let controls = self.control_encrypter.encrypt(&id, &whole, None).await?;
        let now = self.clock.now();
        let mut trigger = Trigger::new(tenant.clone(), id, name, url, encrypted, now);
        (trigger.made_in, trigger.is_secret_readable) = (made_in, whole.endpoint.is_some());
        whole.apply(&controls, &mut trigger, now);
        check_controls(&trigger)?;
        check_secret(&trigger, &secret)?;
        self.destination_check.check((None, &trigger), whole.is_by_unbound_key).await?;
        self.trigger_writer.write(None, &trigger, None, now).await?.map_err(refused)?;
        Ok((TriggerWithHealth { trigger, health: Health::default() }, secret))
    }

    pub async fn get(&self, tenant: &Tenant, id: &TriggerId) -> Result<TriggerWithHealth, Error> {
        self.with_health(existing_trigger(self.table, tenant, id).await?.value).await
    }

    /// Changes a trigger. Resuming one with a long backlog also gives the job that is releasing it.
    pub async fn edit(
        &self,
        tenant: &Tenant,
        id: &TriggerId,
        edit: impl Into<WholeEdit>,
    ) -> Result<(TriggerWithHealth, Option<JobId>), Error> {
        let edit = edit.into();
        for _ in 0..MAX_RACES {
            let read = existing_trigger(self.table, tenant, id).await?;
            if let Some((trigger, job)) = self.try_edit(&read, &edit).await? {
                // The sweeper does not look at a delivery before its slot, which may be days off.
                let old_limit = read.controls.rate_limit;
                if old_limit.is_some() && old_limit != trigger.controls.rate_limit {
                    let release = Work::Release { trigger: id.clone(), has_closed: false };
                    self.jobs.release_later(tenant, release).await;
                }
                let job = self.jobs.begin_release(job).await;
                return Ok((self.with_health(trigger).await?, job));
            }
        }
        Err(refused(Refusal::Stale))
    }

    /// Whether an edit is allowed, and what its masks stand for, depend on the version that it
    /// replaces. So if another edit was first this gives `None`, and all of it is done again.
    async fn try_edit(
        &self,
        read: &Stored<Trigger>,
        whole: &WholeEdit,
    ) -> Result<Option<Amended>, Error> {
        let (tenant, id) = (&read.tenant, &read.id);
        let whole = whole.clone().with_one_address(Some(read))?;
        let whole = &self.resolve_endpoint_edit(tenant, whole, Some(read)).await?;
        let WholeEdit { edit, request, .. } = whole;
        self.check_urls(read.project(), edit)?;
        self.check_edit(tenant, whole, Some(read)).await?;
        let controls = self.control_encrypter.encrypt(id, whole, Some(read)).await?;
        let mut edited = read.value.clone();
        whole.apply(&controls, &mut edited, self.clock.now());
        check_controls(&edited)?;
        self.destination_check.check((Some(read), &edited), whole.is_by_unbound_key).await?;
        if (edit.profile.is_some() || request.extra_signature.is_some())
            && !edited.can_sign_with(&self.secrets.signing_secret(read, &read.secret).await?)
        {
            let field = if edit.profile.is_some() { "profile" } else { "extra_signature" };
            let why = format!("{}; rotate the secret first", why_unsigned(&edited));
            return Err(Error::invalid(field, why));
        }
        let moves = edited.revision != read.revision || edited.role != read.role;
        if (read.stopped.is_some() && edit.status == Some(TriggerStatus::Active))
            || (moves && read.open_since.is_some())
        {
            self.table.reset_streaks(read).await?;
        }
        let apply = |trigger: &mut Trigger, now| {
            whole.apply(&controls, trigger, now);
            if *trigger != read.value {
                trigger.updated_at = Some(now);
            }
        };
        self.trigger_writer.try_amend(read, SystemEvent::of_change, apply).await
    }

    /// Deletes a trigger. Deliveries under way go on, and held ones are dead-lettered.
    pub async fn delete(&self, tenant: &Tenant, id: &TriggerId) -> Result<(), Error> {
        self.delete_as(existing_trigger(self.table, tenant, id).await?, None).await
    }

    /// The same, and stops it for a `reason` in the same write.
    pub(super) async fn delete_as(
        &self,
        read: Stored<Trigger>,
        reason: Option<StatusReason>,
    ) -> Result<(), Error> {
        let delete = |trigger: &mut Trigger, now| {
            (trigger.deleted_at, trigger.stopped) = (Some(now), reason.or(trigger.stopped));
        };
        let (trigger, job) = self.trigger_writer.amend(read, delete).await?;
        if let Err(fault) = self.table.delete_health(&trigger).await {
            self.metrics.fault("deleting a trigger's counters", &fault);
        }
        self.jobs.begin_release(job).await;
        Ok(())
    }

    async fn with_health(&self, trigger: Trigger) -> Result<TriggerWithHealth, Error> {
        Ok(TriggerWithHealth {
            health: self.table.health(&[&trigger]).await?.pop().unwrap_or_default(),
            trigger,
        })
    }
}

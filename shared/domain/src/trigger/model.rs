//! A trigger, and the ways in which it changes.

use serde::{Deserialize, Serialize};

use super::{Circuit, Gate, Selection, StatusReason, TriggerStatus};
use crate::{
    account::{Metadata, Tenant},
    event::{EventPattern, ServerId},
    trigger::Controls,
    value::{Encrypted, Label, Moment, ProjectId, SigningSecret, TriggerId, Uid, is_default},
    wire::{
        AttemptInfo, AwsDestination, BodyFormat, Profile, RetryPolicy, RetrySchedule, RoleArn,
        Secrets, Signatures, Timeout, WebhookUrl,
    },
};

/// The most triggers that an environment of a project may have.
pub const MAX_TRIGGERS: u32 = 10_000;

/// A pattern, and since when a trigger has wanted it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Interest {
    pub pattern: EventPattern,
    pub since: Moment,
}

/// A secret that was rotated out with a grace period.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Retiring {
    pub secret: Encrypted,
    /// When it stops signing.
    pub until: Moment,
}

/// A subscription of one URL to some events.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Trigger {
    pub tenant: Tenant,
    pub id: TriggerId,
    /// For a trigger on all projects, the project whose list shows it beside the default one's.
    #[serde(default, skip_serializing_if = "is_default")]
    pub made_in: Option<ProjectId>,
    pub name: Label,
    pub description: Option<Label>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub uid: Option<Uid>,
    /// The id that it had at the service that it was imported from. It works as a uid does.
    #[serde(default, skip_serializing_if = "is_default")]
    pub imported_id: Option<Uid>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub metadata: Metadata,
    /// The events that it wants.
    pub interests: Vec<Interest>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub selection: Selection,
    /// The only server whose events it wants.
    pub server_id: Option<ServerId>,
    #[serde(deserialize_with = "WebhookUrl::deserialize_stored")]
    pub url: WebhookUrl,
    /// The role that sends to it, if `url` is an ARN.
    #[serde(default, skip_serializing_if = "is_default")]
    pub role: Option<RoleArn>,
    /// Counts the URL's changes. An attempt names this instead of repeating the URL.
    pub revision: u32,
    pub profile: Profile,
    /// Waits that replace the profile's.
    pub retry_schedule: Option<RetrySchedule>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub controls: Controls,
    /// Since when its circuit has been open, if it is.
    #[serde(default, skip_serializing_if = "is_default")]
    pub open_since: Option<Moment>,
    /// Since when its attempts have gone through the slow queue, if they do.
    #[serde(default, skip_serializing_if = "is_default")]
    pub slow_since: Option<Moment>,
    /// Until when its receiver has asked, with a 429, to be sent nothing.
    #[serde(default, skip_serializing_if = "is_default")]
    pub throttled_until: Option<Moment>,
    /// Why it is not active, if it is not.
    pub stopped: Option<StatusReason>,
    /// When it was last disabled. What began before that stays cancelled once it is enabled.
    #[serde(default, skip_serializing_if = "is_default")]
    pub disabled_at: Option<Moment>,
    /// When it was made or last resumed. Failures before then do not count against it.
    pub active_since: Moment,
    pub secret: Encrypted,
    /// The secret before that, if it was given a grace period.
    pub retiring: Option<Retiring>,
    /// Whether Svix's API made it. Only then can its secret be read again.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_secret_readable: bool,
    pub created_at: Moment,
    /// When its owner last edited it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub updated_at: Option<Moment>,
    /// When it was deleted. It is kept for the sake of its deliveries.
    pub deleted_at: Option<Moment>,
}

impl Trigger {
    /// An active trigger that wants no events yet.
    pub fn new(
        tenant: Tenant,
        id: TriggerId,
        name: Label,
        url: WebhookUrl,
        secret: Encrypted,
        now: Moment,
    ) -> Self {
        Self {
            tenant,
            id,
            made_in: None,
            name,
            description: None,
            uid: None,
            imported_id: None,
            metadata: Metadata::default(),
            interests: Vec::new(),
            selection: Selection::default(),
            server_id: None,
            url,
            role: None,
            revision: 1,
            profile: Profile::Codespar,
            retry_schedule: None,
            controls: Controls::default(),
            open_since: None,
            slow_since: None,
            throttled_until: None,
            stopped: None,
            disabled_at: None,
            active_since: now,
            secret,
            retiring: None,
            is_secret_readable: false,
            created_at: now,
            updated_at: None,
            deleted_at: None,
        }
    }

    /// The project that it was made in, even if it is on all projects.
    pub fn project(&self) -> &ProjectId {
        self.made_in.as_ref().unwrap_or(&self.tenant.project)
    }

    /// The tenant whose external id its role must ask for.
    pub fn role_owner(&self) -> Tenant {
        Tenant { project: self.project().clone(), ..self.tenant.clone() }
    }

    /// Its queue, topic or bus, if it has one in place of a URL.
    pub fn aws_destination(&self) -> Option<AwsDestination> {
        Some(AwsDestination { arn: self.url.aws_target()?, role: self.role.clone() })
    }

    /// Whether it delivers to AWS with the stack's own permissions, which all tenants share.
    pub fn has_destination_without_role(&self) -> bool {
        self.role.is_none() && self.url.aws_target().is_some()
    }

    pub fn status(&self) -> TriggerStatus {
        TriggerStatus::of(self.stopped)
    }

    pub fn is_stopped_by_failures(&self) -> bool {
        self.stopped.is_some_and(|reason| reason != StatusReason::Manual) && !self.is_disabled()
    }

    pub fn is_disabled(&self) -> bool {
        self.stopped == Some(StatusReason::Disabled)
    }

    /// All that names it besides its own id, until it is deleted.
    pub fn other_ids(&self) -> impl Iterator<Item = &Uid> {
        self.uid.iter().chain(&self.imported_id).filter(|_| self.deleted_at.is_none())
    }

    /// How long an attempt may take.
    pub fn timeout(&self) -> Timeout {
        self.controls.timeout.unwrap_or(self.profile.timeout())
    }

    pub fn circuit(&self) -> Circuit {
        if self.open_since.is_some() { Circuit::Open } else { Circuit::Closed }
    }

    /// When the backlog of its rate limit began. A new rate and a resume each release all that
    /// waited, so each begins a new one.
    pub fn backlog_since(&self) -> Moment {
        self.active_since.max(self.controls.limited_since.unwrap_or(Moment::EPOCH))
    }

    /// The body format of a delivery that begins now.
    pub fn body_format(&self) -> BodyFormat {
        BodyFormat {
            profile: self.profile,
            transform: self
                .controls
                .transform
                .as_ref()
                .map(|own| own.id_in(self.controls.syntax())),
        }
    }

    /// Whether its requests would carry any signature under `secret`.
    pub fn can_sign_with(&self, secret: &SigningSecret) -> bool {
        self.can_sign(self.profile, secret)
    }

    /// The same for a request of this `profile`, which need not be its present one.
    pub fn can_sign(&self, profile: Profile, secret: &SigningSecret) -> bool {
        self.controls.extra_signature.is_some() || profile.can_sign_with(secret)
    }

    /// Signs a request of this `profile`, which need not be its present one.
    pub fn sign(
        &self,
        profile: Profile,
        secrets: &Secrets,
        info: &AttemptInfo,
        body: &[u8],
    ) -> Signatures {
        let extra = self.controls.extra_signature.as_ref();
        Signatures {
            extra: extra.map(|extra| extra.sign(&secrets.current, body)),
            ..profile.sign(secrets, info, body)
        }
    }

    /// Everything of it that is encrypted.
    pub fn encrypted_parts(&mut self) -> impl Iterator<Item = &mut Encrypted> {
        let Controls { headers, auth, client_certificate, .. } = &mut self.controls;
        let optional = [
            self.retiring.as_mut().map(|old| &mut old.secret),
            headers.as_mut().map(|own| &mut own.sealed),
            auth.as_mut().map(|own| &mut own.sealed),
            client_certificate.as_mut().map(|own| &mut own.sealed),
        ];
        optional.into_iter().flatten().chain([&mut self.secret])
    }

    /// What its deliveries may do.
    pub fn gate(&self) -> Gate {
        match (self.stopped, self.deleted_at) {
            (None, _) => Gate::Open,
            (Some(StatusReason::Disabled), _) => Gate::Cancelling,
            (Some(_), None) => Gate::Holding,
            (Some(_), Some(_)) => Gate::Closed,
        }
    }

    /// Whether a new delivery is normally attempted at once, so that its first write can be its claim.
    pub fn sends_at_once(&self) -> bool {
        let Controls { rate_limit, transform, .. } = &self.controls;
        self.gate() == Gate::Open
            && self.open_since.or(self.slow_since).is_none()
            && rate_limit.is_none()
            && transform.is_none()
    }

    /// The retry schedule of a delivery that uses `profile`.
    pub fn retry_policy(&self, profile: Profile) -> RetryPolicy<'_> {
        self.retry_schedule.as_ref().map_or(profile.retry_policy(), RetrySchedule::retry_policy)
    }

    /// The rotated-out secret, while it still signs.
    pub fn secret_in_grace(&self, now: Moment) -> Option<&Encrypted> {
        self.retiring
            .as_ref()
            .filter(|retiring| now < retiring.until)
            .map(|retiring| &retiring.secret)
    }

    /// Replaces its URL. A new one has not failed yet, so its circuit closes, and it is neither
    /// slow nor throttled.
    pub fn point_at(&mut self, url: WebhookUrl) {
        if url.normalised() != self.url.normalised() {
            self.revision += 1;
            (self.open_since, self.slow_since, self.throttled_until) = (None, None, None);
        }
        (self.url, self.role) = (url, None);
    }

    /// The same for a destination on AWS, where a new role is a new start too.
    pub fn deliver_to(&mut self, AwsDestination { arn, role }: AwsDestination) {
        self.open_since = self.open_since.filter(|_| role == self.role);
        self.point_at((&arn).into());
        self.role = role;
    }

    /// Makes it active, with a clean record.
    pub fn resume(&mut self, now: Moment) {
        if self.is_disabled() {
            self.subscribe_again(now);
        }
        if self.stopped.take().is_some() {
            (self.active_since, self.open_since) = (now, None);
        }
    }

    /// Replaces its secret. The present one signs on until `grace_until`; any older one stops.
    pub fn rotate(&mut self, secret: Encrypted, grace_until: Option<Moment>) {
        let old = std::mem::replace(&mut self.secret, secret);
        self.retiring = grace_until.map(|until| Retiring { secret: old, until });
    }
}

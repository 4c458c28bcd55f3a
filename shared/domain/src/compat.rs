//! The public items of release 3bf86ea, at the paths and with the signatures that they had there.
//!
//! This file holds only aliases and forwarders, for callers outside this repository. Code here uses
//! the present names.

use std::{collections::BTreeMap, time::Duration};

use secrecy::{ExposeSecret, SecretString};

use crate::{
    delivery::{Attempt, Delivery, Health, Job, JobRef, Purpose, RetryInputs, Tally},
    event::{Event, EventName, EventPattern},
    inbound::{Credential, Credentials, Notice, Provider},
    trigger::{RateLimit, StatusReason, Trigger},
    value::{Encrypted, EventId, Moment, RequestId},
    wire::{BodyFormat, Profile, RetryPolicy, RetrySchedule},
};

pub use crate::{inbound::provider, value::json_text, wire::signing};

pub mod api_key {
    pub use crate::account::{ApiKey, Grant, Scope, Token};
}

pub mod attempt {
    pub use crate::{
        delivery::Attempt,
        wire::{Excerpt, NoResponse, Response, TIMEOUT, error_of, kept_bytes},
    };
}

pub mod catalog {
    pub use crate::event::{
        EventType,
        catalog::{first_match, fixture, is_built_in, names, nearest_name},
    };
}

pub mod circuit {
    pub use crate::trigger::{Circuit, MAX_UNANSWERED, PROBE_LEASE, probe_pause as rest};
}

pub mod connection {
    pub use crate::inbound::{Connection, Credential, Credentials, LoggedRequest, Outcome};
}

pub mod controls {
    pub use crate::trigger::{
        Auth, AuthKind, Controls, CustomHeaders, EncryptedControl as Hidden, Filter, HasPrivate,
        MASK, OAuth2, Private, RateLimit, Subject, Transform, UrlWithAuth as Destination,
    };
}

pub mod cursor {
    pub use crate::value::Cursor;
}

pub mod egress {
    pub use crate::wire::{Blocked, EgressPolicy, Networks};
}

pub mod event_name {
    pub use crate::event::{EventName, EventPattern};
}

pub mod health {
    pub use crate::delivery::{HOURS_KEPT, Health, Outcomes, Tally};
}

pub mod ids {
    pub use crate::value::{
        ConnectionId, DeliveryId, EventId, JobId, KeyId, OrgId, ProjectId, RequestId, TriggerId,
    };
}

pub mod job {
    pub use crate::delivery::{Include, Job, JobRef as JobMark, JobStatus, Progress, Stage, Work};
}

pub mod ladder {
    pub use crate::wire::{RetryPolicy as Ladder, RetrySchedule, Wait, retry_after};
}

pub mod news {
    pub use crate::delivery::SystemEvent as News;
}

pub mod pass {
    pub use crate::account::{Login as Pass, LoginKind as PassKind, LoginToken as PassToken};
}

pub mod profile {
    pub use crate::wire::{
        AttemptInfo as Stamp, BodyFormat as Form, Header, Profile, Secrets, Signatures, USER_AGENT,
    };
}

pub mod secret {
    pub use crate::value::{Encrypted as Sealed, SigningSecret};
}

pub mod server_id {
    pub use crate::event::ServerId;
}

pub mod subscription {
    pub use crate::trigger::{Subscription, Topic};
}

pub mod tenant {
    pub use crate::account::{Environment, Org, Project, Tenant};
}

pub mod text {
    pub use crate::value::{Invalid, Label, nearest, pem_blocks, quoted};
}

pub mod time {
    pub use crate::value::{Iso, Moment, Period, WrittenTime, days, millis};
}

pub mod wake {
    pub use crate::delivery::Wake;
}

pub mod webhook_url {
    pub use crate::wire::WebhookUrl;
}

/// What `delivery`, a module that still exists, also exports.
pub(crate) mod in_delivery {
    use std::time::Duration;

    pub use crate::delivery::QueuePosition as Place;

    #[derive(Debug, Clone, Copy)]
    pub struct Retry<'a> {
        pub ladder: crate::wire::RetryPolicy<'a>,
        pub chance: f64,
        pub asked: Option<Duration>,
    }
}

#[doc(hidden)]
impl Attempt {
    pub fn form(&self) -> BodyFormat {
        self.body_format()
    }
}

#[doc(hidden)]
impl Credentials {
    pub fn to_json(&self) -> SecretString {
        serde_json::json!(BTreeMap::from_iter(
            self.iter().map(|(which, value)| (which.as_str(), value))
        ))
        .to_string()
        .into()
    }

    pub fn from_json(json: &SecretString) -> Option<Self> {
        let values: BTreeMap<Credential, String> =
            serde_json::from_str(json.expose_secret()).ok()?;
        Some(Self::from_stored(values.into_iter()))
    }
}

#[doc(hidden)]
impl Delivery {
    pub fn given_turn(self, turn: Moment, now: Moment) -> Self {
        self.given_slot(turn, now)
    }

    pub fn behind(self, now: Moment) -> Self {
        self.blocked(now)
    }

    pub fn at_front(self, now: Moment) -> Self {
        self.unblocked(now)
    }

    pub fn out_of_line(self, now: Moment) -> Self {
        self.dequeued(now)
    }

    pub fn untransformable(self, purpose: Purpose, why: &str, now: Moment) -> Self {
        self.transform_failed(purpose, why, now)
    }

    pub fn recorded(self, attempt: &Attempt, retry: in_delivery::Retry, now: Moment) -> Self {
        let in_delivery::Retry { ladder: policy, chance, asked: requested_wait } = retry;
        self.attempted(attempt, RetryInputs { policy, chance, requested_wait }, now)
    }

    pub fn redelivery_asked(self, by: &RequestId, now: Moment) -> Self {
        self.redelivery_requested(by, now)
    }

    pub fn hastened(self, now: Moment) -> Option<Self> {
        self.made_due(now)
    }

    pub fn nudged(self, now: Moment) -> Self {
        self.swept(now)
    }

    pub fn form(&self, purpose: Purpose, current: BodyFormat) -> BodyFormat {
        self.body_format(purpose, current)
    }

    pub fn line(&self) -> Option<&str> {
        self.ordering_queue()
    }

    pub fn owes(&self) -> bool {
        self.has_follow_up()
    }
}

#[doc(hidden)]
impl Event {
    pub fn line(&self) -> Option<String> {
        self.ordering_digest()
    }
}

#[doc(hidden)]
impl Job {
    pub fn mark(&self) -> JobRef {
        self.reference()
    }
}

#[doc(hidden)]
impl Notice {
    pub fn marks(&self) -> Vec<String> {
        self.dedup_keys()
    }

    pub fn memory(&self) -> Duration {
        self.dedup_window()
    }

    pub fn event_name(&self, provider: &Provider) -> EventName {
        provider.event_name(self)
    }
}

#[doc(hidden)]
impl Profile {
    pub fn ladder(self) -> RetryPolicy<'static> {
        self.retry_policy()
    }
}

#[doc(hidden)]
impl RateLimit {
    pub fn lane(self, event: EventId) -> (u8, Duration) {
        self.shard(event)
    }
}

#[doc(hidden)]
impl RetrySchedule {
    pub fn ladder(&self) -> RetryPolicy<'_> {
        self.retry_policy()
    }
}

#[doc(hidden)]
impl Tally {
    pub fn verdict(&self, health: &Health, now: Moment) -> Option<StatusReason> {
        self.stop_reason(health, now)
    }
}

#[doc(hidden)]
impl Trigger {
    pub fn form(&self) -> BodyFormat {
        self.body_format()
    }

    pub fn sealed_parts(&mut self) -> impl Iterator<Item = &mut Encrypted> {
        self.encrypted_parts()
    }

    pub fn claimed_patterns(&self) -> impl Iterator<Item = &EventPattern> {
        self.reserved_patterns()
    }

    pub fn ladder(&self, profile: Profile) -> RetryPolicy<'_> {
        self.retry_policy(profile)
    }
}

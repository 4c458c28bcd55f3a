//! Connections: a provider's account, whose webhooks become events.

use std::collections::BTreeMap;

use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Serialize};

use crate::{
    ids::{ConnectionId, EventId, RequestId},
    inbound::{Check, Verification},
    provider::Provider,
    secret::Sealed,
    tenant::Tenant,
    text::{Label, word_enum},
    time::Moment,
    webhook_url::WebhookUrl,
};

word_enum! {
    /// One of the things that a connection can be given.
    Credential {
        /// What the provider signs with, or the token that it sends.
        Secret = "secret",
        /// The secret before that, which is accepted too while a rotation lasts.
        PreviousSecret = "previous_secret",
        /// The provider's public keys or certificates.
        PublicKey = "public_key",
        /// Our key, which the provider encrypts to.
        PrivateKey = "private_key",
        /// The name in HTTP Basic.
        Username = "username",
        /// The password in HTTP Basic.
        Password = "password",
        /// What reads back from the provider's API.
        ApiToken = "api_token",
    }
}

/// A connection's credentials, in clear.
#[derive(Debug, Clone, Default)]
pub struct Credentials(BTreeMap<Credential, SecretString>);

impl Credentials {
    /// The most that one may hold, in bytes. A set of public keys is the longest.
    pub const MAX_LENGTH: usize = 16 * 1024;

    /// One of them.
    pub fn get(&self, which: Credential) -> Option<&str> {
        self.0.get(&which).map(ExposeSecret::expose_secret)
    }

    /// Sets one, without the space that pasting leaves around it, or clears it.
    pub fn set(&mut self, which: Credential, value: Option<&str>) {
        match value.map(str::trim).filter(|value| !value.is_empty()) {
            Some(value) => self.0.insert(which, value.into()),
            None => self.0.remove(&which),
        };
    }

    /// The secrets that are accepted.
    pub fn secrets(&self) -> impl Iterator<Item = &str> {
        [Credential::Secret, Credential::PreviousSecret]
            .into_iter()
            .filter_map(|which| self.get(which))
    }

    /// The text that is sealed.
    pub fn to_json(&self) -> SecretString {
        let clear: BTreeMap<_, _> =
            self.0.iter().map(|(which, value)| (which.as_str(), value.expose_secret())).collect();
        serde_json::json!(clear).to_string().into()
    }

    /// The reverse of [`Self::to_json`].
    pub fn from_json(json: &SecretString) -> Option<Self> {
        let clear: BTreeMap<Credential, String> =
            serde_json::from_str(json.expose_secret()).ok()?;
        Some(Self(clear.into_iter().map(|(which, value)| (which, value.into())).collect()))
    }
}

/// A connection as it is stored.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Connection {
    /// Whose it is, and where its events go.
    pub tenant: Tenant,
    /// Its id.
    pub id: ConnectionId,
    /// Who sends to it.
    #[serde(deserialize_with = "Provider::deserialize_id")]
    pub provider: &'static Provider,
    /// Its name.
    pub name: Option<Label>,
    /// How requests are checked, if not as the provider sends them by default.
    pub verification: Option<Verification>,
    /// Where the provider's API is, if not at its usual address.
    pub api_base: Option<WebhookUrl>,
    /// Its credentials.
    pub credentials: Sealed,
    /// Whether those hold an API token, so that it can be shown without opening them.
    pub has_api_token: bool,
    /// When it was made.
    pub created_at: Moment,
}

impl Connection {
    /// The one check that its requests must pass.
    pub fn check(&self) -> Check<'_> {
        self.provider.check(self.verification.as_ref())
    }

    /// Whether some of its notices need a read-back that it cannot make.
    pub fn lacks_api_token(&self) -> bool {
        self.provider.reads_back() && !self.has_api_token
    }
}

word_enum! {
    /// What came of a request to a connection.
    Outcome {
        /// It made at least one event.
        Accepted = "accepted",
        /// All that it told was known already.
        Duplicate = "duplicate",
        /// It came from the provider's sandbox to a live connection, or told nothing.
        Ignored = "ignored",
        /// It was authentic, and could not be understood. Its body is kept.
        Unparseable = "unparseable",
        /// It was not authentic.
        Rejected = "rejected",
        /// It could not be dealt with now, and the provider was asked to send it again.
        Unavailable = "unavailable",
    }
}

/// An entry of a connection's request log.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct LoggedRequest {
    /// Its place in the log, which also says when it came. No event has this id.
    pub place: EventId,
    /// The id that the reply carried.
    pub request_id: RequestId,
    /// What came of it.
    pub outcome: Outcome,
    /// Why.
    pub reason: Option<String>,
    /// The first of the events that it made.
    pub event_ids: Vec<EventId>,
    /// How many it made.
    pub event_count: usize,
    /// The start of an unparseable body, in base64.
    pub body: Option<String>,
    /// Whether the body was longer than that.
    pub is_truncated: bool,
}

//! Connections: a provider's account, whose webhooks become events.

use serde::{Deserialize, Serialize};

use super::{Check, Verification};
use crate::{
    account::Tenant,
    inbound::Provider,
    value::{ConnectionId, Encrypted, Label, Moment},
    wire::WebhookUrl,
};

/// A connection as it is stored.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Connection {
    /// Whose it is, and where its events go.
    pub tenant: Tenant,
    pub id: ConnectionId,
    /// Who sends to it.
    #[serde(deserialize_with = "Provider::deserialize_id")]
    pub provider: &'static Provider,
    pub name: Option<Label>,
    /// How requests are checked, if not as the provider sends them by default.
    pub verification: Option<Verification>,
    /// Where the provider's API is, if not at its usual address.
    pub api_base: Option<WebhookUrl>,
    pub credentials: Encrypted,
    /// Whether those hold an API token, so that it can be shown without opening them.
    pub has_api_token: bool,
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

//! Logins to the dashboard: links that sign in, and the sessions that keys and links begin.

use rand::Rng;
use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::{ApiKey, Grant, ReturnUrl, Tenant};
use crate::value::{KeyId, LinkId, Moment, random_text, word_enum};

word_enum! {
    /// Where a login's token is kept.
    LoginKind {
        /// In a URL, where it begins sessions. A portal link's is also a token for the API.
        Link = "link",
        /// In a cookie.
        Session = "session",
    }
}

/// The token of a login. Only its hash is ever stored.
#[derive(Debug, Clone)]
pub struct LoginToken(SecretString);

impl LoginToken {
    /// How every one begins.
    pub const PREFIX: &str = "hlp_";

    pub fn generate(rng: &mut impl Rng) -> Self {
        Self([Self::PREFIX, &random_text(rng)].concat().into())
    }

    /// What its login is stored under.
    pub fn hash(&self) -> String {
        hex::encode(Sha256::digest(self.expose()))
    }

    /// What a session's forms carry. Another site can make a browser send the cookie, but cannot
    /// know this.
    pub fn form_token(&self) -> String {
        hex::encode(Sha256::digest(["form ", self.expose()].concat()))
    }

    /// The token in plain text.
    pub fn expose(&self) -> &str {
        self.0.expose_secret()
    }
}

impl From<&str> for LoginToken {
    fn from(text: &str) -> Self {
        Self(text.trim().into())
    }
}

/// A part of a key's authority, for a time. It ends with the key.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Login {
    /// Whether it is a link or a session.
    pub kind: LoginKind,
    /// What its calls are counted under. A link's own, so that its visitors cannot use up the
    /// key's.
    pub id: KeyId,
    /// The hash of the key behind it.
    pub key_hash: String,
    /// What it may do, and until when.
    pub grant: Grant,
    /// Whether it is for a customer of the key's owner.
    pub is_portal: bool,
    /// The portal link that it ends with. Those of release 3bf86ea have none, and are for the
    /// dashboard only.
    pub link: Option<LinkId>,
}

/// A portal link, for as long as it has not been revoked.
#[derive(Debug, Clone)]
pub struct PortalLink {
    pub tenant: Tenant,
    pub id: LinkId,
    /// What its own login is stored under.
    pub token_hash: String,
    pub return_url: Option<ReturnUrl>,
    pub expires_at: Moment,
}

impl Login {
    /// The key behind it, cut down to what the login allows.
    pub fn narrow(&self, key: ApiKey) -> ApiKey {
        ApiKey { id: self.id.clone(), grant: self.grant.clone(), ..key }
    }
}

//! How a trigger proves itself to its receiver.

use std::time::Duration;

use base64::{Engine, prelude::BASE64_STANDARD};
use serde::{Deserialize, Serialize};
use url::form_urlencoded;

use super::{HasPrivate, Private};
use crate::{
    value::{Invalid, invalid, word_enum},
    wire::{Header, WebhookUrl},
};

const MAX_BYTES: usize = 4096;

word_enum! {
    /// The kinds of authentication.
    AuthKind {
        /// HTTP Basic.
        Basic = "basic",
        /// OAuth2's client credentials.
        OAuth2 = "oauth2",
    }
}

/// What goes in the `Authorization` header.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(try_from = "Written", into = "Written")]
#[schemars(inline)]
pub enum Auth {
    /// A user name and a password.
    Basic(String, Private),
    /// A bearer token, which is fetched.
    OAuth2(OAuth2),
}

/// A client of an OAuth2 server.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct OAuth2 {
    pub token_url: WebhookUrl,
    pub client_id: String,
    pub client_secret: Private,
    pub scope: Option<String>,
}

/// `basic` takes `username` and `password`. `oauth2` takes `token_url`, `client_id`,
/// `client_secret` and optionally `scope`.
#[derive(Default, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with a type")]
#[schemars(inline)]
struct Written {
    r#type: Option<AuthKind>,
    #[serde(skip_serializing_if = "Option::is_none")]
    username: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    password: Option<Private>,
    #[serde(skip_serializing_if = "Option::is_none")]
    token_url: Option<WebhookUrl>,
    #[serde(skip_serializing_if = "Option::is_none")]
    client_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    client_secret: Option<Private>,
    #[serde(skip_serializing_if = "Option::is_none")]
    scope: Option<String>,
}

impl TryFrom<Written> for Auth {
    type Error = Invalid;

    fn try_from(written: Written) -> Result<Self, Invalid> {
        use AuthKind::{Basic, OAuth2 as Bearer};
        match written {
            Written {
                r#type: Some(Basic),
                username: Some(name),
                password: Some(password),
                token_url: None,
                client_id: None,
                client_secret: None,
                scope: None,
            } => Self::Basic(name, password).checked(),
            Written {
                r#type: Some(Bearer),
                username: None,
                password: None,
                token_url: Some(token_url),
                client_id: Some(client_id),
                client_secret: Some(client_secret),
                scope,
            } => Self::OAuth2(OAuth2 { token_url, client_id, client_secret, scope }).checked(),
            Written { r#type: Some(Basic), .. } => {
                Err(invalid!("basic needs username and password, and takes nothing else"))
            }
            Written { r#type: Some(Bearer), .. } => Err(invalid!(
                "oauth2 needs token_url, client_id and client_secret, and takes only scope beside"
            )),
            Written { r#type: None, .. } => Err(invalid!("needs a type: basic or oauth2")),
        }
    }
}

impl From<Auth> for Written {
    fn from(auth: Auth) -> Self {
        match auth {
            Auth::Basic(name, password) => Self {
                r#type: Some(AuthKind::Basic),
                username: Some(name),
                password: Some(password),
                ..Self::default()
            },
            Auth::OAuth2(OAuth2 { token_url, client_id, client_secret, scope }) => Self {
                r#type: Some(AuthKind::OAuth2),
                token_url: Some(token_url),
                client_id: Some(client_id),
                client_secret: Some(client_secret),
                scope,
                ..Self::default()
            },
        }
    }
}

impl HasPrivate for Auth {
    fn private_values(&mut self) -> Vec<(String, &mut Private)> {
        match self {
            Self::Basic(_, password) => vec![(String::new(), password)],
            Self::OAuth2(client) => {
                vec![(client.token_url.normalised().to_owned(), &mut client.client_secret)]
            }
        }
    }
}

impl Auth {
    /// Refuses what cannot be sent, or is past the limit.
    pub fn checked(self) -> Result<Self, Invalid> {
        let length = match &self {
            Self::Basic(name, _) if name.contains(':') => {
                return Err(invalid!("username must not hold a colon"));
            }
            Self::Basic(name, password) => name.len() + password.counted_len(),
            Self::OAuth2(client) => {
                client.client_id.len()
                    + client.client_secret.counted_len()
                    + client.scope.as_ref().map_or(0, String::len)
            }
        };
        if length > MAX_BYTES { Err(invalid!("is too long; the limit is 4 KiB")) } else { Ok(self) }
    }

    /// The header's value for a user name and a password.
    pub fn basic(name: &str, password: &str) -> String {
        format!("Basic {}", BASE64_STANDARD.encode(format!("{name}:{password}")))
    }
}

impl OAuth2 {
    /// The headers and the body of a request for a token. Servers must take the client's
    /// credentials in a header, and some take them only `in_body`.
    pub fn request(&self, in_body: bool) -> (Vec<Header>, String) {
        let (id, secret) = (self.client_id.as_str(), self.client_secret.0.as_str());
        let mut headers =
            vec![("Content-Type".into(), "application/x-www-form-urlencoded".to_owned())];
        let mut form = form_urlencoded::Serializer::new(String::new());
        form.append_pair("grant_type", "client_credentials")
            .extend_pairs(self.scope.iter().map(|scope| ("scope", scope)));
        if in_body {
            form.extend_pairs([("client_id", id), ("client_secret", secret)]);
        } else {
            let encoded =
                |text: &str| form_urlencoded::byte_serialize(text.as_bytes()).collect::<String>();
            headers.push(("Authorization".into(), Auth::basic(&encoded(id), &encoded(secret))));
        }
        (headers, form.finish())
    }

    /// The header's value in a server's answer, and for how long to use it.
    pub fn token(answer: &str) -> Option<(String, Duration)> {
        let answer: serde_json::Value = serde_json::from_str(answer).ok()?;
        let token = answer["access_token"]
            .as_str()
            .filter(|token| !token.is_empty() && token.bytes().all(|b| b.is_ascii_graphic()))?;
        let life = answer["expires_in"]
            .as_u64()
            .or_else(|| answer["expires_in"].as_str()?.parse().ok())
            .unwrap_or(3600);
        Some((format!("Bearer {token}"), Duration::from_secs(life.min(86_400)).mul_f64(0.9)))
    }
}

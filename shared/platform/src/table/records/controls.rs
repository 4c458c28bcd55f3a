//! A trigger's delivery controls, which are stored within it.

use std::collections::BTreeMap;

use hookline_domain::{
    trigger::{Auth, Controls, CustomHeaders, EncryptedControl, OAuth2, Private, RateLimit},
    value::{Invalid, Moment},
    wire::WebhookUrl,
};
use serde::{Deserialize, Serialize};

use super::values::EncryptedForm;
use crate::table::engine::{StoredForm, is_unset, stored_form};

stored_form! {
    #[derive(Default)]
    pub(super) struct ControlsForm for Controls {
        #[serde(skip_serializing_if = "Option::is_none")]
        headers: Option<HeadersControlForm>,
        #[serde(skip_serializing_if = "Option::is_none")]
        auth: Option<AuthControlForm>,
        #[serde(skip_serializing_if = "Option::is_none")]
        filter: Option<String>,
        #[serde(skip_serializing_if = "Option::is_none")]
        transform: Option<String>,
        #[serde(skip_serializing_if = "Option::is_none")]
        rate_limit: Option<f64>,
        #[serde(skip_serializing_if = "Option::is_none")]
        limited_since: Option<Moment>,
        #[serde(default, skip_serializing_if = "is_unset")]
        ordered: bool,
    }
}

stored_form! {
    struct HeadersControlForm for EncryptedControl<CustomHeaders> {
        masked: HeadersForm,
        sealed: EncryptedForm,
    }
}

stored_form! {
    struct AuthControlForm for EncryptedControl<Auth> {
        masked: AuthForm,
        sealed: EncryptedForm,
    }
}

pub(super) type HeadersForm = BTreeMap<String, String>;

impl StoredForm<CustomHeaders> for HeadersForm {
    fn of(headers: &CustomHeaders) -> Self {
        headers.iter().map(|(name, value)| (name.to_owned(), value.to_owned())).collect()
    }

    fn restore(self) -> Result<CustomHeaders, Invalid> {
        Ok(CustomHeaders::from_stored(self))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "lowercase")]
pub(super) enum AuthForm {
    Basic {
        username: String,
        password: String,
    },
    OAuth2 {
        token_url: String,
        client_id: String,
        client_secret: String,
        #[serde(skip_serializing_if = "Option::is_none")]
        scope: Option<String>,
    },
}

impl StoredForm<Auth> for AuthForm {
    fn of(auth: &Auth) -> Self {
        match auth.clone() {
            Auth::Basic(username, Private(password)) => Self::Basic { username, password },
            Auth::OAuth2(OAuth2 {
                token_url,
                client_id,
                client_secret: Private(client_secret),
                scope,
            }) => {
                Self::OAuth2 { token_url: token_url.to_string(), client_id, client_secret, scope }
            }
        }
    }

    fn restore(self) -> Result<Auth, Invalid> {
        Ok(match self {
            Self::Basic { username, password } => Auth::Basic(username, Private(password)),
            Self::OAuth2 { token_url, client_id, client_secret, scope } => Auth::OAuth2(OAuth2 {
                token_url: WebhookUrl::from_stored(&token_url)?,
                client_id,
                client_secret: Private(client_secret),
                scope,
            }),
        })
    }
}

impl StoredForm<RateLimit> for f64 {
    fn of(limit: &RateLimit) -> Self {
        limit.per_second()
    }

    fn restore(self) -> Result<RateLimit, Invalid> {
        RateLimit::from_stored(self)
    }
}

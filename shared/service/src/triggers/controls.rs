//! Setting a trigger's delivery controls.

use hookline_domain::{
    trigger::{
        Auth, CustomHeaders, EncryptedControl, Filter, HasPrivate, MASK, RateLimit, Transform,
        Trigger, UrlWithAuth,
    },
    value::{Moment, TriggerId},
    wire::EgressPolicy,
};
use hookline_platform::vault::Vault;
use serde::{Serialize, de::DeserializeOwned};

use crate::{Error, secrets::SecretStore};

/// What is set of a trigger's controls. What is `None` is left as it is, and `Some(None)` is cleared.
#[derive(Debug, Clone, Default)]
pub struct ControlsEdit {
    /// Its own headers, all of them.
    pub headers: Option<Option<CustomHeaders>>,
    pub auth: Option<Option<Auth>>,
    pub filter: Option<Option<Filter>>,
    pub transform: Option<Option<Transform>>,
    pub rate_limit: Option<Option<RateLimit>>,
    pub ordered: Option<bool>,
}

/// An edit whose private values are encrypted.
pub(crate) struct EncryptedEdit<'a> {
    edit: &'a ControlsEdit,
    headers: Option<Option<EncryptedControl<CustomHeaders>>>,
    auth: Option<Option<EncryptedControl<Auth>>>,
}

impl EncryptedEdit<'_> {
    pub fn apply(&self, trigger: &mut Trigger, now: Moment) {
        let (Self { edit, headers, auth }, controls) = (self, &mut trigger.controls);
        controls.headers = headers.clone().unwrap_or_else(|| controls.headers.take());
        controls.auth = auth.clone().unwrap_or_else(|| controls.auth.take());
        controls.transform = edit.transform.clone().unwrap_or_else(|| controls.transform.take());
        if let Some(limit) = edit.rate_limit.filter(|limit| *limit != controls.rate_limit) {
            (controls.rate_limit, controls.limited_since) = (limit, limit.map(|_| now));
        }
        controls.ordered = edit.ordered.unwrap_or(controls.ordered);
        edit.filter.clone().into_iter().for_each(|filter| trigger.filter_by(filter, now));
    }
}

/// Checks and encrypts the private values of an edit.
#[derive(Clone, Copy)]
pub(crate) struct ControlEncrypter<'a> {
    pub(crate) vault: &'a Vault,
    pub(crate) egress: &'a EgressPolicy,
    pub(crate) secrets: SecretStore<'a>,
}

impl ControlEncrypter<'_> {
    /// What a new `url` holds stands for `auth`. Private values do not follow it to another host,
    /// or whoever may edit a trigger could have them sent to them.
    pub(crate) async fn encrypt<'a>(
        &self,
        id: &TriggerId,
        edit: &'a ControlsEdit,
        url: Option<&UrlWithAuth>,
        present: Option<&Trigger>,
    ) -> Result<EncryptedEdit<'a>, Error> {
        let auth = match (edit.auth.clone(), url.and_then(|url| url.auth.clone())) {
            (Some(Some(_)), Some(_)) => {
                return Err(Error::invalid(
                    "auth",
                    "the URL holds a user name or password too; give only one of the two",
                ));
            }
            (given, in_url) => in_url.map(Some).or(given),
        };
        if let Some(Some(Auth::OAuth2(client))) = &auth {
            self.egress
                .check_url(&client.token_url)
                .map_err(|why| Error::invalid("auth.token_url", why))?;
        }
        let headers = edit
            .headers
            .clone()
            .map(|headers| headers.filter(|headers| headers.iter().next().is_some()));
        let stays =
            present.zip(url).is_none_or(|(trigger, new)| trigger.url.host() == new.url.host());
        let controls = present.map(|trigger| &trigger.controls);
        Ok(EncryptedEdit {
            edit,
            headers: self
                .encrypt_one(
                    (id, "headers"),
                    headers,
                    controls.and_then(|own| own.headers.as_ref()),
                    stays,
                )
                .await?,
            auth: self
                .encrypt_one((id, "auth"), auth, controls.and_then(|own| own.auth.as_ref()), stays)
                .await?,
        })
    }

    async fn encrypt_one<T: HasPrivate + Serialize + DeserializeOwned>(
        &self,
        (id, field): (&TriggerId, &str),
        change: Option<Option<T>>,
        present: Option<&EncryptedControl<T>>,
        stays: bool,
    ) -> Result<Option<Option<EncryptedControl<T>>>, Error> {
        if change.is_none() && present.is_some() && !stays {
            return Err(Error::invalid(
                field,
                "would be sent to another host; give it again with the URL, or null",
            ));
        }
        let Some(Some(given)) = change else { return Ok(change.map(|_| None)) };
        let unknown = || {
            Error::invalid(
                field,
                format!(
                    "{MASK} only keeps a value that is set, for the same host; give the value itself"
                ),
            )
        };
        let whole = given
            .unmasked(self.secrets.control(id, present.filter(|_| stays)).await?)
            .ok_or_else(unknown)?;
        let sealed = self.vault.encrypt(id.as_str(), &serde_json::json!(whole).to_string()).await?;
        Ok(Some(Some(EncryptedControl { masked: whole.masked(), sealed })))
    }
}

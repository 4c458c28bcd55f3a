//! Setting a trigger's delivery controls, and opening their private values.

use hookline_domain::{
    controls::{
        Auth, Controls, CustomHeaders, Filter, HasPrivate, Hidden, MASK, RateLimit, Transform,
    },
    ids::TriggerId,
    time::Moment,
    trigger::Trigger,
};
use hookline_platform::Fault;
use secrecy::ExposeSecret;
use serde::{Serialize, de::DeserializeOwned};

use crate::{Error, Service};

/// What is set of a trigger's controls. What is `None` is left as it is, and `Some(None)` is cleared.
#[derive(Debug, Clone, Default)]
pub struct ControlsEdit {
    /// Its own headers, all of them.
    pub headers: Option<Option<CustomHeaders>>,
    /// Its authentication.
    pub auth: Option<Option<Auth>>,
    /// Its filter.
    pub filter: Option<Option<Filter>>,
    /// Its template.
    pub transform: Option<Option<Transform>>,
    /// Its rate limit.
    pub rate_limit: Option<Option<RateLimit>>,
    /// Whether it is ordered.
    pub ordered: Option<bool>,
}

/// An edit whose private values are sealed.
pub(crate) struct SealedEdit<'a> {
    edit: &'a ControlsEdit,
    headers: Option<Option<Hidden<CustomHeaders>>>,
    auth: Option<Option<Hidden<Auth>>>,
}

impl SealedEdit<'_> {
    pub fn apply(&self, trigger: &mut Trigger, now: Moment) {
        let (Self { edit, headers, auth }, controls) = (self, &mut trigger.controls);
        controls.headers = headers.clone().unwrap_or_else(|| controls.headers.take());
        controls.auth = auth.clone().unwrap_or_else(|| controls.auth.take());
        controls.transform = edit.transform.clone().unwrap_or_else(|| controls.transform.take());
        controls.rate_limit = edit.rate_limit.unwrap_or(controls.rate_limit);
        controls.ordered = edit.ordered.unwrap_or(controls.ordered);
        edit.filter.clone().into_iter().for_each(|filter| trigger.filter_by(filter, now));
    }
}

impl Service {
    /// `in_url` is what the trigger's new URL held, which stands for `auth` where that is not given.
    pub(crate) async fn seal_controls<'a>(
        &self,
        id: &TriggerId,
        edit: &'a ControlsEdit,
        in_url: Option<Auth>,
        present: &Controls,
    ) -> Result<SealedEdit<'a>, Error> {
        let auth = match (edit.auth.clone(), in_url) {
            (Some(Some(_)), Some(_)) => {
                return Err(Error::invalid(
                    "auth",
                    "the URL holds a user name or password too; give only one of the two",
                ));
            }
            (given, in_url) => in_url.map(Some).or(given),
        };
        if let Some(Some(Auth::OAuth2(client))) = &auth {
            self.settings
                .egress
                .check_url(&client.token_url)
                .map_err(|why| Error::invalid("auth.token_url", why))?;
        }
        let headers = edit
            .headers
            .clone()
            .map(|headers| headers.filter(|headers| headers.iter().next().is_some()));
        Ok(SealedEdit {
            edit,
            headers: self.hide(id, "headers", headers, present.headers.as_ref()).await?,
            auth: self.hide(id, "auth", auth, present.auth.as_ref()).await?,
        })
    }

    async fn hide<T: HasPrivate + Serialize + DeserializeOwned>(
        &self,
        id: &TriggerId,
        field: &str,
        change: Option<Option<T>>,
        present: Option<&Hidden<T>>,
    ) -> Result<Option<Option<Hidden<T>>>, Error> {
        let Some(Some(given)) = change else { return Ok(change.map(|_| None)) };
        let unknown = || {
            Error::invalid(
                field,
                format!(
                    "{MASK} only keeps a value that is already set for the same use; give the value itself"
                ),
            )
        };
        let whole = given.unmasked(self.reveal(id, present).await?).ok_or_else(unknown)?;
        let sealed = self.vault.seal(id.as_str(), &serde_json::json!(whole).to_string()).await?;
        Ok(Some(Some(Hidden { masked: whole.masked(), sealed })))
    }

    /// A control with its private values.
    pub(crate) async fn reveal<T: DeserializeOwned>(
        &self,
        id: &TriggerId,
        hidden: Option<&Hidden<T>>,
    ) -> Result<Option<T>, Fault> {
        let Some(hidden) = hidden else { return Ok(None) };
        let json = self.vault.open(id.as_str(), &hidden.sealed).await?;
        serde_json::from_str(json.expose_secret())
            .map_err(|_| Fault::Unreadable(format!("a control of {id} cannot be read")))
    }
}

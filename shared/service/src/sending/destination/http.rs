//! A webhook: a POST to the trigger's URL, with its own headers and authentication.

use async_trait::async_trait;
use futures::future::BoxFuture;
use hookline_domain::{
    trigger::{Auth, CustomHeaders, Redactor, Trigger},
    wire::{NoResponse, Response, with_custom_headers},
};
use hookline_platform::{Fault, outbound::Outbound};
use tokio::time::Instant;

use super::{Destination, Message, TokenSource};
use crate::secrets::SecretStore;

pub(super) struct Http<'a> {
    trigger: &'a Trigger,
    outbound: &'a Outbound,
    tokens: TokenSource<'a>,
    headers: Option<CustomHeaders>,
    auth: Option<Auth>,
    /// Each `Authorization` header that this attempt has had, with the present one last.
    authorizations: Vec<String>,
}

impl<'a> Http<'a> {
    pub async fn open(
        trigger: &'a Trigger,
        outbound: &'a Outbound,
        secrets: SecretStore<'a>,
        tokens: TokenSource<'a>,
    ) -> Result<Self, Fault> {
        let headers = secrets.control(&trigger.id, trigger.controls.headers.as_ref()).await?;
        let auth = secrets.control(&trigger.id, trigger.controls.auth.as_ref()).await?;
        Ok(Self { trigger, outbound, tokens, headers, auth, authorizations: Vec::new() })
    }

    async fn post(&self, message: &Message<'_>) -> Result<Response, NoResponse> {
        let own = self.headers.iter().flat_map(CustomHeaders::iter);
        let own = own.map(|(name, value)| (name.to_owned().into(), value.to_owned())).collect();
        let authorization =
            self.authorizations.last().map(|value| ("Authorization".into(), value.clone()));
        let custom = with_custom_headers(own, Vec::from_iter(authorization));
        let headers = with_custom_headers(message.headers.clone(), custom);
        let body = message.body.to_owned();
        self.outbound.post(&self.trigger.url, &headers, body, message.deadline).await
    }
}

#[async_trait]
impl Destination for Http<'_> {
    async fn authorize(&mut self, deadline: Instant) -> Result<(), NoResponse> {
        let authorization = match &self.auth {
            None => None,
            Some(Auth::Basic(name, password)) => Some(Auth::basic(name, &password.0)),
            Some(Auth::OAuth2(client)) => {
                Some(self.tokens.token(self.trigger, client, None, deadline).await?)
            }
        };
        self.authorizations.extend(authorization);
        Ok(())
    }

    /// A token that is refused is replaced, once.
    async fn send(
        &mut self,
        message: Message<'_>,
        may_repeat: BoxFuture<'_, bool>,
    ) -> Result<Response, NoResponse> {
        let response = self.post(&message).await?;
        let (401, Some(Auth::OAuth2(client))) = (response.status, &self.auth) else {
            return Ok(response);
        };
        let refused = self.authorizations.last().cloned();
        let token = self.tokens.token(self.trigger, client, refused, message.deadline).await?;
        self.authorizations.push(token);
        if may_repeat.await { self.post(&message).await } else { Ok(response) }
    }

    fn add_private_values(&self, redactor: &mut Redactor) {
        self.headers
            .iter()
            .flat_map(CustomHeaders::iter)
            .for_each(|(_, value)| redactor.add_header(value));
        self.authorizations.iter().for_each(|value| redactor.add_header(value));
        if let Some(Auth::OAuth2(client)) = &self.auth {
            redactor.add_secret(&client.client_secret.0);
        }
    }
}

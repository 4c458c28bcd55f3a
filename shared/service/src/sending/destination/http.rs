//! A webhook: a POST to the trigger's URL, with its own headers and authentication.

use async_trait::async_trait;
use futures::future::BoxFuture;
use hookline_domain::{
    trigger::{Auth, CustomHeaders, MASK, Trigger},
    wire::{NoResponse, Response, with_custom_headers},
};
use hookline_platform::{Fault, outbound::Outbound};
use tokio::time::Instant;

use super::{Destination, Message, TokenSource};
use crate::secrets::SecretStore;

/// Shorter values are not looked for in a response, where they would be found by chance.
const SHORTEST_SECRET: usize = 8;

pub(super) struct Http<'a> {
    trigger: &'a Trigger,
    outbound: &'a Outbound,
    tokens: TokenSource<'a>,
    headers: Option<CustomHeaders>,
    auth: Option<Auth>,
    authorization: Option<String>,
}

/// A receiver that repeats its request would put a private value in the table, whole or in pieces.
fn mask(response: &mut String, value: &str) {
    let pieces = value.split([' ', ';', ',', '=', '"', '\\']);
    for secret in [value].into_iter().chain(pieces).filter(|secret| secret.len() >= SHORTEST_SECRET)
    {
        *response = response.replace(secret, MASK);
    }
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
        Ok(Self { trigger, outbound, tokens, headers, auth, authorization: None })
    }

    async fn post(
        &self,
        message: &Message<'_>,
        authorization: Option<&str>,
    ) -> Result<Response, NoResponse> {
        let own = self.headers.iter().flat_map(CustomHeaders::iter);
        let own = own.map(|(name, value)| (name.to_owned().into(), value.to_owned())).collect();
        let authorization = authorization.map(|value| ("Authorization".into(), value.to_owned()));
        let custom = with_custom_headers(own, Vec::from_iter(authorization));
        let headers = with_custom_headers(message.headers.clone(), custom.clone());
        let body = message.body.to_owned();
        let mut response =
            self.outbound.post(&self.trigger.url, &headers, body, message.deadline).await?;
        custom.iter().for_each(|(_, value)| mask(&mut response.body.text, value));
        Ok(response)
    }
}

#[async_trait]
impl Destination for Http<'_> {
    async fn authorize(&mut self, deadline: Instant) -> Result<(), NoResponse> {
        self.authorization = match &self.auth {
            None => None,
            Some(Auth::Basic(name, password)) => Some(Auth::basic(name, &password.0)),
            Some(Auth::OAuth2(client)) => {
                Some(self.tokens.token(self.trigger, client, None, deadline).await?)
            }
        };
        Ok(())
    }

    /// A token that is refused is replaced, once.
    async fn send(
        &self,
        message: Message<'_>,
        may_repeat: BoxFuture<'_, bool>,
    ) -> Result<Response, NoResponse> {
        let response = self.post(&message, self.authorization.as_deref()).await?;
        let (401, Some(Auth::OAuth2(client))) = (response.status, &self.auth) else {
            return Ok(response);
        };
        let refused = self.authorization.clone();
        let token = self.tokens.token(self.trigger, client, refused, message.deadline).await?;
        if may_repeat.await { self.post(&message, Some(&token)).await } else { Ok(response) }
    }
}

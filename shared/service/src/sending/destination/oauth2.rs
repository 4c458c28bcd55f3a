//! OAuth2 tokens, which each instance keeps until shortly before they end.

use std::{sync::Arc, time::Duration};

use hookline_domain::{
    trigger::{OAuth2, Trigger},
    value::days,
    wire::{NoResponse, Response},
};
use hookline_platform::{clock::Clock, outbound::Outbound};
use tokio::time::{Instant, timeout_at};

use crate::cache::{Cache, TokenSlot};

/// Fetches and caches OAuth2 tokens.
#[derive(Clone, Copy)]
pub(crate) struct TokenSource<'a> {
    pub clock: &'a dyn Clock,
    pub outbound: &'a Outbound,
    pub cached: &'a Cache<String, TokenSlot>,
}

impl TokenSource<'_> {
    /// A token other than the one that was `refused`. Attempts in parallel wait for one fetch.
    pub(super) async fn token(
        &self,
        trigger: &Trigger,
        client: &OAuth2,
        refused: Option<String>,
        deadline: Instant,
    ) -> Result<String, NoResponse> {
        // The ciphertext is new with every edit, so no token outlives its settings.
        let key = trigger
            .controls
            .auth
            .as_ref()
            .map(|auth| auth.sealed.ciphertext.clone())
            .unwrap_or_default();
        let slot = self.cached.get_or_insert(key, Arc::default, self.clock.now(), days(1));
        let mut kept = timeout_at(deadline, slot.lock())
            .await
            .map_err(|_| NoResponse::NoToken("timeout".into()))?;
        if let Some((token, _)) = kept
            .as_ref()
            .filter(|(token, until)| self.clock.now() < *until && Some(token) != refused.as_ref())
        {
            return Ok(token.clone());
        }
        let (token, life) =
            self.fetch_token(client, deadline).await.map_err(NoResponse::NoToken)?;
        Ok(kept.insert((token, self.clock.now() + life)).0.clone())
    }

    /// No message repeats the answer, which may hold a secret.
    async fn fetch_token(
        &self,
        client: &OAuth2,
        deadline: Instant,
    ) -> Result<(String, Duration), String> {
        let ask = async |in_body| {
            let (headers, form) = client.request(in_body);
            self.outbound
                .ask(&client.token_url, &headers, Some(form), deadline)
                .await
                .map_err(|why| why.to_string())
        };
        let answer = match ask(false).await? {
            Response { status: 400 | 401, .. } => ask(true).await?,
            answer => answer,
        };
        match answer.status {
            200..300 => OAuth2::token(&answer.body.text)
                .ok_or_else(|| "the answer holds no access_token".into()),
            status => Err(format!("HTTP {status}")),
        }
    }
}

//! The request of an attempt: signed, with its trigger's headers and authentication.

use std::{sync::Arc, time::Duration};

use hookline_domain::{
    attempt::{Attempt, NoResponse, Response, TIMEOUT, error_of},
    controls::{Auth, CustomHeaders, MASK, OAuth2},
    delivery::Delivery,
    profile::{Header, Secrets, Signatures, Stamp},
    time::{days, millis},
    trigger::Trigger,
};
use hookline_platform::Fault;
use tokio::time::{Instant, timeout_at};

use crate::Service;

/// Shorter values are not looked for in a response, where they would be found by chance.
const SHORTEST_SECRET: usize = 8;

/// All that a request needs from our side. It is gathered before the claim, since a fault there uses no attempt.
pub(super) struct Prepared {
    body: String,
    secrets: Secrets,
    headers: Option<CustomHeaders>,
    auth: Option<Auth>,
}

/// An attempt, and the wait that its receiver asked for.
pub(super) struct Sent {
    pub attempt: Attempt,
    pub asked: Option<Duration>,
}

impl Prepared {
    fn custom_headers(&self, authorization: Option<String>) -> Vec<Header> {
        let own = self.headers.iter().flat_map(CustomHeaders::iter).filter(|(name, _)| {
            authorization.is_none() || !name.eq_ignore_ascii_case("authorization")
        });
        let own =
            Vec::from_iter(own.map(|(name, value)| (name.to_owned().into(), value.to_owned())));
        own.into_iter().chain(authorization.map(|value| ("Authorization".into(), value))).collect()
    }
}

impl Service {
    pub(super) async fn prepare(&self, trigger: &Trigger, body: String) -> Result<Prepared, Fault> {
        Ok(Prepared {
            body,
            secrets: self.secrets(trigger).await?,
            headers: self.reveal(&trigger.id, trigger.controls.headers.as_ref()).await?,
            auth: self.reveal(&trigger.id, trigger.controls.auth.as_ref()).await?,
        })
    }

    /// Makes an attempt, which fails at once unless it `connects`.
    pub(super) async fn post(
        &self,
        delivery: &Delivery,
        trigger: &Trigger,
        request: Prepared,
        connects: bool,
    ) -> Sent {
        let (profile, stamp) = (
            delivery.profile,
            Stamp { delivery: &delivery.id, event: &delivery.event, at: self.now() },
        );
        let signatures = if connects {
            profile.sign(&request.secrets, &stamp, request.body.as_bytes())
        } else {
            Signatures::default()
        };
        let began = Instant::now();
        let post = async |authorization: Option<String>| {
            let custom = request.custom_headers(authorization);
            let headers = profile.headers(&stamp, &signatures, custom.clone());
            let mut response = self
                .outbound
                .post(&trigger.url, &headers, request.body.clone(), began + TIMEOUT)
                .await?;
            // A receiver that repeats its request would put the private values in the table.
            for secret in custom
                .iter()
                .filter_map(|(_, value)| value.rsplit(' ').next())
                .filter(|secret| secret.len() >= SHORTEST_SECRET)
            {
                response.body.text = response.body.text.replace(secret, MASK);
            }
            Ok(response)
        };
        let outcome = match &request.auth {
            _ if !connects => Err(NoResponse::CircuitOpen),
            None => post(None).await,
            Some(Auth::Basic(name, password)) => post(Some(Auth::basic(name, &password.0))).await,
            Some(Auth::OAuth2(client)) => {
                async {
                    let token = self.token(trigger, client, None, began + TIMEOUT).await?;
                    match post(Some(token.clone())).await? {
                        Response { status: 401, .. } => {
                            post(Some(
                                self.token(trigger, client, Some(token), began + TIMEOUT).await?,
                            ))
                            .await
                        }
                        response => Ok(response),
                    }
                }
                .await
            }
        };
        let (error, response) = (error_of(&outcome), outcome.ok());
        Sent {
            asked: response.as_ref().and_then(|response| response.asked_wait(self.now())),
            attempt: Attempt {
                number: delivery.attempts() + 1,
                at: stamp.at,
                duration_ms: millis(began.elapsed()),
                profile,
                transform: delivery.transform.clone(),
                custom_headers: trigger.controls.header_names(),
                revision: trigger.revision,
                signatures,
                http_status: response.as_ref().map(|response| response.status),
                error,
                body: response.map(|response| response.body),
            },
        }
    }

    /// A token other than the one that was `refused`. Attempts side by side wait for one fetch.
    async fn token(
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
        let slot = self.recent.tokens.recall_or_keep(key, Arc::default, self.now(), days(1));
        let mut kept = timeout_at(deadline, slot.lock())
            .await
            .map_err(|_| NoResponse::NoToken("timeout".into()))?;
        if let Some((token, _)) = kept
            .as_ref()
            .filter(|(token, until)| self.now() < *until && Some(token) != refused.as_ref())
        {
            return Ok(token.clone());
        }
        let (token, life) =
            self.fetch_token(client, deadline).await.map_err(NoResponse::NoToken)?;
        Ok(kept.insert((token, self.now() + life)).0.clone())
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

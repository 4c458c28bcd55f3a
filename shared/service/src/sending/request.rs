//! The request of an attempt: signed, with its trigger's headers and authentication.

use std::time::Duration;

use hookline_domain::{
    delivery::{Attempt, Delivery},
    trigger::{Auth, CustomHeaders, MASK, Trigger},
    value::millis,
    wire::{AttemptInfo, Header, NoResponse, Response, Secrets, TIMEOUT, error_of},
};
use hookline_platform::Fault;
use tokio::time::Instant;

use super::{Sender, breaker::BreakerDecision};

/// Shorter values are not looked for in a response, where they would be found by chance.
const SHORTEST_SECRET: usize = 8;

/// All that a request needs from our side. It is gathered before the claim, since a fault there uses no attempt.
pub(super) struct Prepared {
    body: String,
    secrets: Secrets,
    headers: Option<CustomHeaders>,
    auth: Option<Auth>,
    /// Its `Authorization` header, or why it must fail without connecting.
    authorization: Result<Option<String>, NoResponse>,
    /// How much of the attempt's time that took.
    spent: Duration,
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

/// A receiver that repeats its request would put a private value in the table, whole or in pieces.
fn mask(response: &mut String, value: &str) {
    let pieces = value.split([' ', ';', ',', '=', '"', '\\']);
    for secret in [value].into_iter().chain(pieces).filter(|secret| secret.len() >= SHORTEST_SECRET)
    {
        *response = response.replace(secret, MASK);
    }
}

impl Sender<'_> {
    /// A token is fetched here too, so that attempts which wait for it do not then leave all at once.
    pub(super) async fn prepare(
        &self,
        trigger: &Trigger,
        body: String,
        decision: BreakerDecision,
    ) -> Result<Prepared, Fault> {
        let (id, controls) = (&trigger.id, &trigger.controls);
        let (secrets, headers) = (
            self.secrets.signing_secrets(trigger).await?,
            self.secrets.control(id, controls.headers.as_ref()).await?,
        );
        let (auth, began) =
            (self.secrets.control(id, controls.auth.as_ref()).await?, Instant::now());
        let authorization = match &auth {
            _ if decision == BreakerDecision::Skip => Err(NoResponse::CircuitOpen),
            None => Ok(None),
            Some(Auth::Basic(name, password)) => Ok(Some(Auth::basic(name, &password.0))),
            Some(Auth::OAuth2(client)) => {
                self.tokens.token(trigger, client, None, began + TIMEOUT).await.map(Some)
            }
        };
        Ok(Prepared { body, secrets, headers, auth, authorization, spent: began.elapsed() })
    }

    /// Makes an attempt. A token that is refused is replaced, once.
    pub(super) async fn post(
        &self,
        delivery: &Delivery,
        trigger: &Trigger,
        request: Prepared,
    ) -> Sent {
        let (profile, info) = (
            delivery.profile,
            AttemptInfo { delivery: &delivery.id, event: &delivery.event, at: self.clock.now() },
        );
        let signatures = profile.sign(&request.secrets, &info, request.body.as_bytes());
        let began = Instant::now() - request.spent;
        let post = async |authorization: Option<String>| {
            let custom = request.custom_headers(authorization);
            let headers = profile.headers(&info, &signatures, custom.clone());
            let mut response = self
                .outbound
                .post(&trigger.url, &headers, request.body.clone(), began + TIMEOUT)
                .await?;
            custom.iter().for_each(|(_, value)| mask(&mut response.body.text, value));
            Ok(response)
        };
        let outcome = async {
            let authorization = request.authorization.clone()?;
            match (post(authorization.clone()).await?, &request.auth) {
                (refusal @ Response { status: 401, .. }, Some(Auth::OAuth2(client))) => {
                    let token =
                        self.tokens.token(trigger, client, authorization, began + TIMEOUT).await?;
                    if self.rate_limiter.may_repeat(delivery, trigger).await {
                        post(Some(token)).await
                    } else {
                        Ok(refusal)
                    }
                }
                (response, _) => Ok(response),
            }
        };
        let outcome = outcome.await;
        let (error, response) = (error_of(&outcome), outcome.ok());
        Sent {
            asked: response.as_ref().and_then(|response| response.asked_wait(self.clock.now())),
            attempt: Attempt {
                number: delivery.attempts() + 1,
                at: info.at,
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
}

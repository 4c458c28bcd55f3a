//! Requests to receivers.
//!
//! Each has a connection of its own. A pooled one may have died while the function was frozen,
//! and a POST that fails on it cannot be told from one that the receiver refused.

mod connect;
mod header_case;
mod trust;

use std::{pin::pin, time::Duration};

use bytes::Bytes;
use hookline_domain::{
    attempt::{Excerpt, NoResponse, Response, TIMEOUT, kept_bytes},
    egress::EgressPolicy,
    profile::Header,
    webhook_url::WebhookUrl,
};
use http::header::RETRY_AFTER;
use http_body_util::{BodyExt, Full};
use hyper::{body::Incoming, client::conn::http1};
use hyper_util::rt::TokioIo;
use tokio::time::{Instant, timeout_at};
use tokio_rustls::TlsConnector;

pub use self::trust::PrivateCa;
use crate::config::Settings;

/// How long a body is waited for once the head has decided the outcome.
const BODY_WAIT: Duration = Duration::from_secs(2);

/// Makes requests, to the addresses that the guard allows.
pub struct Outbound {
    policy: EgressPolicy,
    tls: TlsConnector,
}

impl Outbound {
    /// A client with the operator's networks and certificates.
    pub fn new(settings: &Settings) -> Self {
        Self { policy: settings.egress.clone(), tls: settings.private_ca.connector() }
    }

    /// Makes one POST, within [`TIMEOUT`]. A redirect is a response like any other.
    pub async fn post(
        &self,
        url: &WebhookUrl,
        headers: &[Header],
        body: String,
    ) -> Result<Response, NoResponse> {
        let deadline = Instant::now() + TIMEOUT;
        let request = request(url, headers, body).await?;
        let stream =
            timeout_at(deadline, self.connect(url)).await.map_err(|_| NoResponse::Timeout)??;
        // A 2xx with an untidy header is still a 2xx.
        let handshake = http1::Builder::new()
            .max_headers(256)
            .allow_obsolete_multiline_headers_in_responses(true)
            .ignore_invalid_headers_in_responses(true)
            .handshake(TokioIo::new(stream));
        let (mut sender, connection) = handshake.await.map_err(broken)?;

        let mut exchange = pin!(async {
            let head = timeout_at(deadline, sender.send_request(request)).await;
            let response = head.map_err(|_| NoResponse::Timeout)?.map_err(broken)?;
            Ok(read(response, deadline.min(Instant::now() + BODY_WAIT)).await)
        });
        tokio::select! {
            outcome = &mut exchange => outcome,
            // However the connection ended, the exchange is told, and may have a response yet.
            _ = connection => exchange.await,
        }
    }
}

async fn request(
    url: &WebhookUrl,
    headers: &[Header],
    body: String,
) -> Result<http::Request<Full<Bytes>>, NoResponse> {
    let framing = [
        ("Host", url.authority().to_owned()),
        ("Content-Length", body.len().to_string()),
        ("Connection", "close".to_owned()),
    ];
    let headers = || framing.iter().chain(headers);
    let builder = headers().fold(http::Request::post(url.target()), |builder, (name, value)| {
        builder.header(*name, value)
    });
    let mut request = builder.body(Full::from(body)).map_err(broken)?;
    *request.extensions_mut() =
        header_case::spelled(headers().map(|(name, _)| *name)).await.unwrap_or_default();
    Ok(request)
}

/// Keeps the start of the body. Whatever the body does, the head stands.
async fn read(response: http::Response<Incoming>, deadline: Instant) -> Response {
    let (head, mut body) = response.into_parts();
    let status = head.status.as_u16();
    let (limit, mut bytes) = (kept_bytes(status), Vec::new());
    let is_whole = loop {
        match timeout_at(deadline, body.frame()).await {
            Ok(None) => break true,
            Ok(Some(Ok(frame))) => bytes.extend(frame.into_data().unwrap_or_default()),
            Ok(Some(Err(_))) | Err(_) => break false,
        }
        // Three bytes more complete any character that the limit falls in.
        if bytes.len() > limit + 3 {
            break false;
        }
    };
    let retry_after =
        head.headers.get(RETRY_AFTER).and_then(|value| value.to_str().ok()).map(str::to_owned);
    Response { status, retry_after, body: Excerpt::new(&bytes, limit, is_whole) }
}

fn broken(error: impl std::error::Error) -> NoResponse {
    NoResponse::Protocol(
        error.source().map_or_else(|| error.to_string(), |cause| format!("{error}: {cause}")),
    )
}

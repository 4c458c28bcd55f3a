//! `hookline listen` and `hookline verify`, for whoever writes a receiver.

use std::{io::Read, net::Ipv4Addr, path::PathBuf, sync::Arc};

use anyhow::{Context, ensure};
use axum::{
    body::Bytes,
    extract::State,
    http::{HeaderMap, Method, StatusCode, Uri},
};
use hookline_domain::value::json_text;
use hookline_platform::clock::{Clock, SystemClock};
use serde_json::json;
use tokio::net::TcpListener;

use crate::{
    input::{self, MAX_TEXT},
    output::{Output, inert, inert_lines, say},
    signature::{self, Finding},
};

#[derive(clap::Args)]
pub struct Listen {
    /// The port on 127.0.0.1; 0 picks a free one
    #[arg(long, default_value = "9000")]
    port: u16,
    /// The trigger's signing secret. With it, a request whose signature does not match gets a 401
    #[arg(long, env = "HOOKLINE_SECRET", hide_env_values = true)]
    secret: Option<String>,
    /// The status to answer with
    #[arg(long, default_value = "200", value_parser = clap::value_parser!(u16).range(200..600))]
    status: u16,
    #[command(flatten)]
    output: Output,
}

fn lines(findings: &[Finding]) -> String {
    Vec::from_iter(
        findings.iter().map(|finding| format!("{} {}", finding.header, finding.explanation)),
    )
    .join("\n")
}

fn all_match(findings: &[Finding]) -> bool {
    !findings.is_empty() && findings.iter().all(|finding| finding.matches)
}

impl Listen {
    pub async fn run(self) -> anyhow::Result<()> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, self.port)).await;
        let listener = listener.with_context(|| {
            format!("cannot listen on port {}; give --port a free one", self.port)
        })?;
        let unverified =
            if self.secret.is_none() { " Give --secret to verify signatures." } else { "" };
        eprintln!(
            "Listening at http://{}/webhooks until Ctrl-C.{unverified}",
            listener.local_addr()?
        );
        Ok(axum::serve(listener, axum::Router::new().fallback(receive).with_state(Arc::new(self)))
            .await?)
    }
}

async fn receive(
    listen: State<Arc<Listen>>,
    method: Method,
    uri: Uri,
    headers: HeaderMap,
    body: Bytes,
) -> StatusCode {
    let headers = Vec::from_iter(headers.iter().map(|(name, value)| {
        (name.to_string(), String::from_utf8_lossy(value.as_bytes()).into_owned())
    }));
    let (now, text) = (SystemClock.now(), String::from_utf8_lossy(&body));
    let findings =
        listen.secret.as_ref().map(|secret| signature::check(secret, &headers, &body, now));
    let verified = findings.as_deref().map(all_match);
    let status = if verified == Some(false) { 401 } else { listen.status };
    let shown = if listen.output.json {
        let headers = serde_json::Map::from_iter(
            headers.into_iter().map(|(name, value)| (name, value.into())),
        );
        let request = json!({"path": uri.to_string(), "headers": headers, "body": text, "verified": verified, "signatures": findings, "status": status});
        inert(&request.to_string())
    } else {
        let verdict = match findings.as_deref() {
            None => "not verified".to_owned(),
            Some([]) => "no signature".to_owned(),
            Some(findings) if all_match(findings) => format!("verified\n{}", lines(findings)),
            Some(findings) => format!("NOT verified\n{}", lines(findings)),
        };
        let is_json = serde_json::from_str::<serde::de::IgnoredAny>(&text).is_ok();
        let body = if is_json { json_text::indented(&text, MAX_TEXT) } else { text.into_owned() };
        inert_lines(&format!("{now}  {method} {uri}  answered {status}  {verdict}\n{body}")) + "\n"
    };
    // What could not be shown has not been received.
    say(shown)
        .ok()
        .and(StatusCode::from_u16(status).ok())
        .unwrap_or(StatusCode::INTERNAL_SERVER_ERROR)
}

#[derive(clap::Args)]
pub struct Verify {
    /// The trigger's signing secret
    #[arg(long, env = "HOOKLINE_SECRET", hide_env_values = true)]
    secret: String,
    /// A header of the request, as NAME:VALUE; give it once for each
    #[arg(long, short = 'H', required = true)]
    header: Vec<String>,
    /// The file that holds the body; - is standard input
    #[arg(long, default_value = "-", value_name = "FILE")]
    body: PathBuf,
    #[command(flatten)]
    output: Output,
}

impl Verify {
    pub fn run(self) -> anyhow::Result<()> {
        let headers = self
            .header
            .iter()
            .map(|header| input::pair(header, ':', "--header"))
            .collect::<anyhow::Result<Vec<_>>>()?;
        let mut body = Vec::new();
        input::open(&self.body)?.take(MAX_TEXT as u64).read_to_end(&mut body)?;
        let findings = signature::check(&self.secret, &headers, &body, SystemClock.now());
        ensure!(
            !findings.is_empty(),
            "no header is a signature; give X-CodeSpar-Signature, X-Coditect-Signature, Spalce-Signature or webhook-signature"
        );
        self.output.print(
            &json!({"verified": all_match(&findings), "signatures": findings}),
            lines(&findings),
        )?;
        ensure!(all_match(&findings), "the request is not verified");
        Ok(())
    }
}

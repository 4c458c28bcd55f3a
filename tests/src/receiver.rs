use std::{
    collections::HashSet,
    io,
    sync::{Arc, Mutex},
    time::Duration,
};

use hmac::{Hmac, KeyInit, Mac};
use http::HeaderMap;
use serde_json::Value;
use sha2::Sha256;
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    net::TcpListener,
    sync::watch,
};
use tokio_rustls::TlsAcceptor;

use crate::until;

/// A request as it was on the wire.
#[derive(Debug, Clone)]
pub struct Received {
    pub method: String,
    pub target: String,
    pub headers: Vec<(String, String)>,
    pub body: String,
}

impl Received {
    /// The header whose name is spelled exactly so.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().find(|(own, _)| own == name).map(|(_, value)| value.as_str())
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap()
    }

    /// The hex HMAC of `prefix` and the body.
    pub fn hmac(&self, secret: &str, prefix: &str) -> String {
        let mac = Hmac::<Sha256>::new_from_slice(secret.as_bytes()).unwrap();
        hex::encode(mac.chain_update(prefix).chain_update(&self.body).finalize().into_bytes())
    }

    pub fn has_codespar_signature(&self, secret: &str) -> bool {
        self.header("X-CodeSpar-Signature") == Some(&self.hmac(secret, ""))
    }

    /// Asks the published Standard Webhooks library, which also holds the timestamp to the real
    /// time.
    pub fn has_standard_signature(&self, secret: &str) -> bool {
        let headers: HeaderMap = self
            .headers
            .iter()
            .map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap()))
            .collect();
        standardwebhooks::Webhook::new(secret)
            .unwrap()
            .verify(self.body.as_bytes(), &headers)
            .is_ok()
    }
}

/// What a receiver does once it has read a request.
#[derive(Debug, Clone)]
pub enum Answer {
    Status(u16),
    /// Writes these bytes and closes.
    Bytes(Vec<u8>),
    /// Writes the first bytes, and then the second again and again with a pause between.
    Endless(&'static str, &'static str, Duration),
    /// The first of these whose text is in the request's target or body.
    ByRequest(Vec<(&'static str, Answer)>),
    /// Waits until it is told to answer otherwise.
    Wait,
}

impl Answer {
    pub fn with(status: u16, headers: &str, body: impl AsRef<[u8]>) -> Self {
        let head = format!(
            "HTTP/1.1 {status} X\r\n{headers}Content-Length: {}\r\n\r\n",
            body.as_ref().len()
        );
        Self::Bytes([head.as_bytes(), body.as_ref()].concat())
    }
}

/// A server on a loopback socket, written at the level of bytes so that it can misbehave.
#[derive(Clone)]
pub struct Receiver {
    pub url: String,
    pub port: u16,
    answer: watch::Sender<Answer>,
    received: Arc<Mutex<Vec<Received>>>,
}

impl Receiver {
    pub async fn answering(status: u16) -> Self {
        Self::start(Answer::Status(status)).await
    }

    pub async fn start(answer: Answer) -> Self {
        Self::on(TcpListener::bind("127.0.0.1:0").await.unwrap(), None, answer)
    }

    pub fn on(listener: TcpListener, tls: Option<TlsAcceptor>, answer: Answer) -> Self {
        let address = listener.local_addr().unwrap();
        let url = format!("http{}://{address}/hook", if tls.is_some() { "s" } else { "" });
        let receiver = Self {
            url,
            port: address.port(),
            answer: watch::Sender::new(answer),
            received: Arc::default(),
        };
        let server = receiver.clone();
        tokio::spawn(async move {
            while let Ok((socket, _)) = listener.accept().await {
                let (server, tls) = (server.clone(), tls.clone());
                tokio::spawn(async move {
                    match tls {
                        Some(tls) => server.converse(tls.accept(socket).await?).await,
                        None => server.converse(socket).await,
                    }
                });
            }
        });
        receiver
    }

    pub fn now_answer(&self, answer: Answer) {
        self.answer.send_replace(answer);
    }

    pub fn received(&self) -> Vec<Received> {
        self.received.lock().unwrap().clone()
    }

    pub fn count(&self) -> usize {
        self.received.lock().unwrap().len()
    }

    /// The distinct events that have arrived.
    pub fn event_ids(&self) -> HashSet<String> {
        self.received
            .lock()
            .unwrap()
            .iter()
            .map(|request| crate::text(&request.json()["id"]))
            .collect()
    }

    /// Waits for the request with this number, from 1.
    pub async fn request(&self, number: usize) -> Received {
        until("a request to arrive", || self.count() >= number).await;
        self.received.lock().unwrap()[number - 1].clone()
    }

    async fn converse(&self, mut socket: impl AsyncRead + AsyncWrite + Unpin) -> io::Result<()> {
        let Some(request) = read_request(&mut socket).await? else { return Ok(()) };
        let mut answers = self.answer.subscribe();
        let mut answer = answers.borrow_and_update().clone();
        self.received.lock().unwrap().push(request.clone());
        loop {
            answer = match answer {
                Answer::Wait => answers
                    .wait_for(|answer| !matches!(answer, Answer::Wait))
                    .await
                    .unwrap()
                    .clone(),
                Answer::ByRequest(choices) => {
                    choices
                        .into_iter()
                        .find(|(text, _)| {
                            request.target.contains(text) || request.body.contains(text)
                        })
                        .unwrap()
                        .1
                }
                Answer::Status(status) => Answer::with(status, "", ""),
                Answer::Bytes(bytes) => {
                    return socket.write_all(&bytes).await.and(socket.shutdown().await);
                }
                Answer::Endless(next, again, pause) => {
                    socket.write_all(next.as_bytes()).await?;
                    tokio::time::sleep(pause).await;
                    Answer::Endless(again, again, pause)
                }
            };
        }
    }
}

/// It gives `None` if the connection ends first, or does not speak HTTP.
pub async fn read_request(
    socket: &mut (impl AsyncRead + AsyncWrite + Unpin),
) -> io::Result<Option<Received>> {
    let mut bytes = Vec::new();
    while socket.read_buf(&mut bytes).await? > 0 {
        match parse(&bytes) {
            Ok(None) => {}
            Ok(request) => return Ok(request),
            Err(_) => {
                return socket.write_all(b"HTTP/1.1 400 Not HTTP\r\n\r\n").await.map(|()| None);
            }
        }
    }
    Ok(None)
}

fn parse(bytes: &[u8]) -> Result<Option<Received>, httparse::Error> {
    let mut headers = [httparse::EMPTY_HEADER; 32];
    let mut head = httparse::Request::new(&mut headers);
    let httparse::Status::Complete(length) = head.parse(bytes)? else { return Ok(None) };
    let request = Received {
        method: head.method.unwrap().to_owned(),
        target: head.path.unwrap().to_owned(),
        headers: head
            .headers
            .iter()
            .map(|one| (one.name.to_owned(), String::from_utf8_lossy(one.value).into()))
            .collect(),
        body: String::from_utf8_lossy(&bytes[length..]).into(),
    };
    let declared = request.header("Content-Length").or(request.header("content-length"));
    Ok((declared.unwrap_or("0").parse() == Ok(bytes.len() - length)).then_some(request))
}

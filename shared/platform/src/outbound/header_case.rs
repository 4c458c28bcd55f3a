//! Header names as the documentation spells them, for receivers that read them by exact case.

use http::Extensions;
use http_body_util::Empty;
use hyper::client::conn::http1;
use hyper_util::rt::TokioIo;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    sync::Mutex,
};

/// Remembers the latest spellings, which the next request most likely has too.
#[derive(Default)]
pub(super) struct Speller(Mutex<(String, Extensions)>);

impl Speller {
    /// The extension that makes hyper write `names` as they are spelled.
    pub async fn spell(&self, names: impl Iterator<Item = &str>) -> Extensions {
        let lines: String = names.flat_map(|name| [name, ": 0\r\n"]).collect();
        let mut latest = self.0.lock().await;
        if latest.0 != lines {
            let extension = parse(&lines).await.unwrap_or_default();
            *latest = (lines, extension);
        }
        latest.1.clone()
    }
}

/// hyper keeps the extension's type private and makes one only when it parses a message, so it is
/// given a message with these header lines to parse, in memory.
async fn parse(lines: &str) -> Option<Extensions> {
    let message = format!("HTTP/1.1 200 OK\r\n{lines}\r\n");
    let (near, mut far) = tokio::io::duplex(message.len());
    let handshake = http1::Builder::new().preserve_header_case(true).handshake(TokioIo::new(near));
    let (mut sender, connection) = handshake.await.ok()?;
    let answer = async {
        far.read_u8().await?;
        far.write_all(message.as_bytes()).await
    };
    let request = http::Request::new(Empty::<&[u8]>::new());
    tokio::select! {
        biased;
        (response, _) = async { tokio::join!(sender.send_request(request), answer) } => {
            Some(response.ok()?.into_parts().0.extensions)
        }
        _ = connection => None,
    }
}

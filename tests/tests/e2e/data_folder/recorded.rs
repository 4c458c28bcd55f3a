//! Opens a copy of a folder in `tests/data-folders`, with the record of what it holds.

use std::{collections::BTreeMap, fs, ops::Deref, path::Path, sync::Arc};

use base64::prelude::*;
use hookline::local::{TABLE, operate};
use hookline_domain::value::Moment;
use hookline_platform::clock::Clock;
use hookline_tests::*;
use serde::Deserialize;
use serde_json::{Map, Value, json};
use tempfile::TempDir;

type Headers = BTreeMap<String, String>;

/// A folder's `recorded.json`.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Recorded {
    /// When the service was stopped, in milliseconds.
    written_at: u64,
    /// Where its API was.
    pub url: String,
    /// Every trigger that is not deleted, by name.
    pub triggers: BTreeMap<String, RecordedTrigger>,
    /// GETs, made when nothing was changing any more.
    pub replies: Vec<Exchange>,
    /// POSTs that must make no event when they are sent again.
    pub repeats: Vec<Exchange>,
    pub connection: String,
    pub portal_link: String,
    pub revoked_key: String,
}

#[derive(Deserialize)]
pub struct RecordedTrigger {
    caller: Headers,
    id: String,
    /// The current secret, and then one that is in its grace period.
    secrets: Vec<String>,
    /// The events that it has yet to receive, in the order accepted.
    pub owed: Vec<String>,
}

#[derive(Deserialize)]
pub struct Exchange {
    pub caller: Headers,
    pub path: String,
    #[serde(default)]
    pub request: String,
    /// The reply's body.
    pub body: Value,
}

/// The service on a copy of a folder, at the time that it was written. No worker runs yet.
pub struct Opened {
    hookline: Hookline,
    pub recorded: Recorded,
}

impl Deref for Opened {
    type Target = Hookline;

    fn deref(&self) -> &Hookline {
        &self.hookline
    }
}

async fn serve(folder: Arc<TempDir>, start: Moment) -> Hookline {
    let hookline = Setup { start, ..Setup::default() }.serve_in(folder).await;
    // The embedded table deletes expired items by the real time, which has moved on since.
    let expiry = json!({"Enabled": false, "AttributeName": "purge_at"});
    let request = json!({"TableName": TABLE, "TimeToLiveSpecification": expiry}).to_string();
    operate(&hookline.local.database, "UpdateTimeToLive", request.as_bytes()).unwrap();
    hookline
}

impl Opened {
    pub async fn copy_of(name: &str) -> Self {
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("data-folders").join(name);
        let copy = tempfile::tempdir().unwrap();
        for file in fs::read_dir(&source).unwrap().map(Result::unwrap) {
            fs::write(copy.path().join(file.file_name()), fs::read(file.path()).unwrap()).unwrap();
        }
        let recorded: Recorded =
            serde_json::from_slice(&fs::read(source.join("recorded.json")).unwrap()).unwrap();
        let hookline = serve(Arc::new(copy), Moment::from_millis(recorded.written_at)).await;
        Self { hookline, recorded }
    }

    /// Rotates the root key, discards its first version, and starts again.
    pub async fn with_only_a_new_root_key(self) -> Self {
        assert_eq!(self.local.service.root_key_rotation().rotate().await.unwrap().version, 2);
        self.local.stop().await;
        let file = self.folder.path().join("root-key.json");
        let mut versions: Map<_, _> = serde_json::from_slice(&fs::read(&file).unwrap()).unwrap();
        versions.remove("1").unwrap();
        fs::write(file, json!(versions).to_string()).unwrap();
        let hookline = serve(self.folder.clone(), self.clock.now()).await;
        Self { hookline, recorded: self.recorded }
    }

    pub fn caller(&self, headers: &Headers) -> Api {
        headers.iter().fold(Api::new(&self.url), |api, (name, value)| api.with_header(name, value))
    }

    pub fn trigger(&self, name: &str) -> Subscribed {
        let RecordedTrigger { caller, id, secrets, .. } = &self.recorded.triggers[name];
        Subscribed::new(&self.caller(caller), &json!({"id": id, "secret": secrets[0]}))
    }

    /// Points every trigger at a new receiver first, since anything may be listening on the ports
    /// that the folder names.
    pub async fn start_workers(&self) -> Receiver {
        let receiver = Receiver::answering(200).await;
        let token = Answer::with(200, "", r#"{"access_token": "second-token"}"#);
        let token_server = Receiver::start(token).await;
        for name in self.recorded.triggers.keys() {
            let trigger = self.trigger(name);
            let mut fields = json!({"webhook_url": format!("{}/{name}", receiver.url)});
            let mut auth = trigger.read().await["auth"].clone();
            if auth["type"] == "oauth2" {
                auth["token_url"] = json!(token_server.url);
                auth["client_secret"] = json!("given again, for another token server");
                fields["auth"] = auth;
            }
            trigger
                .edit(fields.clone())
                .await
                .expect_fields(json!({"webhook_url": fields["webhook_url"]}));
        }
        self.local.work().await;
        receiver
    }

    /// What a trigger was sent. Each request must be signed with each of the recorded secrets.
    pub fn sent_to(&self, receiver: &Receiver, name: &str) -> Vec<Received> {
        let mut requests = receiver.received();
        requests.retain(|request| request.target == format!("/hook/{name}"));
        for request in &requests {
            for secret in &self.recorded.triggers[name].secrets {
                assert!(is_signed(request, secret), "{name}: {:?}", request.headers);
            }
        }
        requests
    }

    pub fn events_sent_to(&self, receiver: &Receiver, name: &str) -> Vec<String> {
        self.sent_to(receiver, name).iter().map(|request| text(&request.json()["id"])).collect()
    }
}

/// The Standard Webhooks library would refuse the timestamp, which is far from the real time.
fn is_signed(request: &Received, secret: &str) -> bool {
    let [id, time, signatures] = ["webhook-id", "webhook-timestamp", "webhook-signature"]
        .map(|name| request.header(name).unwrap());
    let key = BASE64_STANDARD.decode(secret.strip_prefix("whsec_").unwrap()).unwrap();
    let expected = signing::base64(signing::hmac(key, &format!("{id}.{time}.{}", request.body)));
    signatures.split(' ').any(|signature| signature == format!("v1,{expected}"))
}

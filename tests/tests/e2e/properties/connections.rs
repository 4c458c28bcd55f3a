//! Connections, with each scheme that a `generic` one can choose.

use std::{collections::BTreeMap, sync::LazyLock};

use base64::prelude::*;
use fastrand::Rng;
use hookline_platform::clock::Clock;
use hookline_tests::{signing::Keys, *};
use http::HeaderValue;
use serde_json::{Value, json};

use super::{
    inputs::{self, Fields, Input, MASK, PLAIN, label, near, one_in, optional, padded, pick},
    run::{Run, Verdict, assert_shows},
};

const LIMIT: usize = 16 * 1024;
const FREE_TEXT: [&str; 5] = ["secret", "previous_secret", "username", "password", "public_key"];

static KEYS: LazyLock<Keys> = LazyLock::new(Keys::default);
static PUBLIC_KEY: LazyLock<String> =
    LazyLock::new(|| text(&KEYS.credentials()["public_key"]).trim().to_owned());

/// What a connection should hold.
#[derive(Clone)]
struct Model {
    shown: Value,
    credentials: BTreeMap<String, String>,
}

fn standard_key(secret: &str) -> Option<Vec<u8>> {
    BASE64_STANDARD.decode(secret.strip_prefix("whsec_")?).ok()
}

impl Model {
    fn new() -> Self {
        let shown =
            json!({"server_id": "generic", "name": null, "verification": null, "api_base": null});
        Self { shown, credentials: BTreeMap::new() }
    }

    fn scheme(&self) -> &str {
        self.shown["verification"]["scheme"].as_str().unwrap_or("hmac_sha256")
    }

    /// The model after a request, and what should become of that request.
    fn after(&self, fields: &Fields) -> (Self, Verdict) {
        let mut next = self.clone();
        next.shown.as_object_mut().unwrap().extend(fields.shown.as_object().unwrap().clone());
        let changes = &fields.given["credentials"];
        for (name, value) in changes.as_object().into_iter().flatten() {
            match value.as_str().map(str::trim).filter(|value| !value.is_empty()) {
                Some(value) => next.credentials.insert(name.clone(), value.to_owned()),
                None => next.credentials.remove(name),
            };
        }
        let base = &next.shown["api_base"];
        let redirects_token = !base.is_null()
            && *base != self.shown["api_base"]
            && self.credentials.contains_key("api_token")
            && changes.get("api_token").is_none();
        let verdict = fields.verdict.max(Verdict::accept_if(!redirects_token)).max(next.verdict());
        (next, verdict)
    }

    fn verdict(&self) -> Verdict {
        let get = |name: &str| self.credentials.get(name);
        let has_what_it_needs = match self.scheme() {
            "basic" => get("username").and(get("password")).is_some(),
            "ecdsa_p256" => get("public_key") == Some(&PUBLIC_KEY),
            "standard_webhooks" => {
                get("secret").is_some_and(|secret| standard_key(secret).is_some())
            }
            _ => get("secret").is_some(),
        };
        let has_odd_previous_secret = self.scheme() == "standard_webhooks"
            && get("previous_secret").is_some_and(|secret| standard_key(secret).is_none());
        if !has_what_it_needs || self.credentials.values().any(|value| value.len() > LIMIT) {
            Verdict::Refuse
        } else if has_odd_previous_secret || json!(self.credentials).to_string().contains("\\u00") {
            // Control characters are not promised, and take six bytes each when stored.
            Verdict::Either
        } else {
            Verdict::Accept
        }
    }

    /// The provider's request, unless its secret is one that no header can carry.
    fn authentic(&self, body: &str, seconds: u64) -> Option<Sent> {
        let get = |name: &str| &self.credentials[name];
        let (header, value) = match self.scheme() {
            "hmac_sha256" => ("X-Signature", hex::encode(signing::hmac(get("secret"), body))),
            "ecdsa_p256" => ("X-Signature", signing::base64(KEYS.ecdsa(body))),
            "shared_secret" => ("Authorization", get("secret").clone()),
            "basic" => {
                let pair = format!("{}:{}", get("username"), get("password"));
                ("Authorization", format!("Basic {}", signing::base64(pair)))
            }
            _ => {
                let (id, key) = (hex::encode(body), standard_key(get("secret")).unwrap());
                let signature = signing::hmac(key, &format!("{id}.{seconds}.{body}"));
                let sent =
                    Sent::new(body).with("webhook-id", id).with("webhook-timestamp", seconds);
                return Some(
                    sent.with("webhook-signature", format!("v1,{}", signing::base64(signature))),
                );
            }
        };
        let header = self.shown["verification"]["header"].as_str().unwrap_or(header);
        HeaderValue::from_str(&value).is_ok().then(|| Sent::new(body).with(header, value))
    }
}

fn credential(rng: &mut Rng, name: &str, scheme: &str) -> Value {
    let size = near(rng, LIMIT);
    let value = match (name, scheme) {
        _ if one_in(rng, 12) => return pick(rng, &[json!(null), json!(" ")]),
        ("public_key", "ecdsa_p256") => PUBLIC_KEY.clone(),
        ("secret" | "previous_secret", "standard_webhooks") => {
            // With its prefix, the middle one is two bytes under the limit, and the last two over.
            let size = pick(rng, &[24, 24, 12_282, 12_282, 12_285]);
            format!("whsec_{}", signing::base64(inputs::bytes(rng, size)))
        }
        ("api_token", _) => inputs::characters_of(rng, PLAIN, size),
        _ if one_in(rng, 12) => MASK.to_owned(),
        // The prefix keeps it from being base64 by chance.
        _ => format!("!{}", inputs::bytes(rng, size - 1)),
    };
    json!(padded(rng, &value))
}

fn fields(rng: &mut Rng, model: &Model, api_url: &str) -> Fields {
    let (mut fields, mut scheme, mut names) = (Fields::new(), model.scheme(), Vec::new());
    if one_in(rng, 3) {
        fields = fields.with("name", optional(rng, label));
    }
    if one_in(rng, 5) {
        let count = near(rng, 4096).max(api_url.len() + 2);
        let url =
            format!("{api_url}/{}", inputs::characters_of(rng, "aé🦀", count - api_url.len() - 1));
        fields = fields.with("api_base", Input::new(padded(rng, &url), url, count <= 4096));
    }
    if model.credentials.is_empty() || one_in(rng, 3) {
        let needs: &[&str];
        (scheme, needs) = pick(
            rng,
            &[
                ("hmac_sha256", &["secret"][..]),
                ("shared_secret", &["secret"]),
                ("standard_webhooks", &["secret"]),
                ("basic", &["username", "password"]),
                ("ecdsa_p256", &["public_key"]),
            ],
        );
        let (mut verification, length) = (json!({"scheme": scheme}), near(rng, 128));
        let has_header = scheme != "standard_webhooks" && one_in(rng, 2);
        if has_header {
            verification["header"] = json!(inputs::characters_of(rng, PLAIN, length));
        }
        fields = fields
            .with("verification", Input::as_given(verification, !has_header || length <= 128));
        names.extend(needs);
    }
    names.extend(FREE_TEXT.iter().chain(&["api_token"]).filter(|_| one_in(rng, 5)));
    let credentials = names.into_iter().map(|name: &&str| (*name, credential(rng, name, scheme)));
    fields.given["credentials"] = Value::from_iter(credentials);
    fields
}

async fn create(run: &Run, mut fields: Fields) -> Option<(Connected, Model)> {
    fields.given["server_id"] = json!("generic");
    let (model, verdict) = Model::new().after(&fields);
    let Some(created) = run.submit(("POST", "/v1/connections"), fields.given, verdict).await else {
        run.get("/v1/connections").await.expect_fields(json!({"total": 0}));
        return None;
    };
    assert_shows(&created.json, &model.shown);
    let (id, url) = (text(&created["id"]), text(&created["inbound_url"]));
    let (path, inbound_path) = (format!("/v1/connections/{id}"), url.replace(&run.url, ""));
    let connection = Connected { api: run.api.clone(), id, path, inbound_path };
    check(run, &connection, &model).await;
    Some((connection, model))
}

async fn check(run: &Run, connection: &Connected, model: &Model) {
    let read = run.get(&connection.path).await.expect(200);
    assert_shows(&read.json, &model.shown);
    assert_eq!(run.get("/v1/connections").await.expect(200).entries(), [read.json]);

    let now = run.clock.now();
    let notice = json!({"type": "order.paid", "id": now.millis()});
    connection.post(&Sent::new(&notice)).await.expect(401);
    if let Some(sent) = model.authentic(&notice.to_string(), now.seconds()) {
        let events = connection.events_of(&sent).await;
        assert_eq!(Vec::from_iter(events.iter().map(|event| &event["data"]["raw"])), [&notice]);
    }
}

async fn delete(run: &Run, connection: &Connected) {
    run.delete(&connection.path).await.expect(204);
    run.get(&connection.path).await.expect(404);
    connection.post(&Sent::new("{}")).await.expect(404);
}

#[tokio::test]
async fn an_accepted_connection_reads_back_and_takes_notices_after_any_edits() {
    let (run, mut rng) = (Run::without_workers().await, Rng::with_seed(7));
    let provider_api = Receiver::answering(404).await;
    for _ in 0..12 {
        let first = fields(&mut rng, &Model::new(), &provider_api.url);
        let Some((connection, mut model)) = create(&run, first).await else { continue };
        for _ in 0..3 {
            let edit = fields(&mut rng, &model, &provider_api.url);
            let (next, verdict) = model.after(&edit);
            if run.submit(("PATCH", &connection.path), edit.given, verdict).await.is_some() {
                model = next;
            }
            check(&run, &connection, &model).await;
        }
        delete(&run, &connection).await;
    }
    run.finish();
}

#[tokio::test]
async fn credentials_that_are_all_at_their_limit_work_or_are_refused_whatever_they_hold() {
    let run = Run::without_workers().await;
    for (letter, size) in [("a", LIMIT + 1), ("a", LIMIT), ("\"", LIMIT), ("\u{1}", LIMIT)] {
        for count in [1, FREE_TEXT.len()] {
            let mut fields = Fields::new();
            let credentials = FREE_TEXT[..count].iter().map(|name| (*name, letter.repeat(size)));
            fields.given["credentials"] = Value::from_iter(credentials);
            if let Some((connection, _)) = create(&run, fields).await {
                delete(&run, &connection).await;
            }
        }
    }
    run.finish();
}

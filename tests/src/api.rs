use std::ops::Index;

use hookline_domain::value::{Moment, WrittenTime};
use http::{HeaderMap, HeaderName};
use serde_json::{Value, json};

use crate::eventually;

pub fn text(value: &Value) -> String {
    value.as_str().unwrap_or_else(|| panic!("{value} is not text")).to_owned()
}

pub fn moment(value: &Value) -> Moment {
    text(value).parse::<WrittenTime>().unwrap().first
}

/// A caller of the API, over HTTP.
#[derive(Clone)]
pub struct Api {
    client: reqwest::Client,
    pub url: String,
    headers: HeaderMap,
}

impl Api {
    pub fn new(url: &str) -> Self {
        let client = reqwest::Client::builder()
            .no_proxy()
            .redirect(reqwest::redirect::Policy::none())
            .tls_certs_only([])
            .build()
            .unwrap();
        Self { client, url: url.to_owned(), headers: HeaderMap::new() }
    }

    pub fn with_header(&self, name: &str, value: &str) -> Self {
        let mut api = self.clone();
        api.headers.insert(name.parse::<HeaderName>().unwrap(), value.parse().unwrap());
        api
    }

    pub fn with_key(&self, key: &str) -> Self {
        self.with_header("authorization", &format!("Bearer {key}"))
    }

    pub async fn try_send(
        &self,
        method: &str,
        path: &str,
        body: impl Into<Vec<u8>>,
    ) -> reqwest::Result<Reply> {
        let request = self.client.request(method.parse().unwrap(), format!("{}{path}", self.url));
        let response = request.headers(self.headers.clone()).body(body.into()).send().await?;
        let (status, headers, text) =
            (response.status().as_u16(), response.headers().clone(), response.text().await?);
        Ok(Reply { status, headers, json: serde_json::from_str(&text).unwrap_or_default(), text })
    }

    pub async fn send(&self, method: &str, path: &str, body: impl Into<Vec<u8>>) -> Reply {
        self.try_send(method, path, body).await.unwrap()
    }

    pub async fn get(&self, path: &str) -> Reply {
        self.send("GET", path, "").await
    }

    pub async fn post(&self, path: &str, body: Value) -> Reply {
        self.send("POST", path, body.to_string()).await
    }

    pub async fn patch(&self, path: &str, body: Value) -> Reply {
        self.send("PATCH", path, body.to_string()).await
    }

    pub async fn delete(&self, path: &str) -> Reply {
        self.send("DELETE", path, "").await
    }

    /// Publishes an event of a type, and gives its id.
    pub async fn publish(&self, name: &str) -> String {
        text(
            &self
                .post("/v1/events", json!({"type": name, "data": {"amount": 15000}}))
                .await
                .expect(202)["id"],
        )
    }

    /// Publishes `count` events of a type in batches, and gives their ids.
    pub async fn publish_many(&self, name: &str, count: usize) -> Vec<String> {
        let (events, mut ids) =
            (Vec::from_iter((0..count).map(|n| json!({"type": name, "data": n}))), Vec::new());
        for batch in events.chunks(100) {
            ids.extend(
                self.post("/v1/events/batch", json!({"events": batch}))
                    .await
                    .expect(202)
                    .column("id"),
            );
        }
        ids
    }

    /// Every entry of a list, page after page. `path` has a query.
    pub async fn all(&self, path: &str) -> Vec<Value> {
        let (mut entries, mut cursor) = (Vec::new(), String::new());
        loop {
            let page = self.get(&format!("{path}&cursor={cursor}")).await.expect(200);
            entries.extend(page.entries().iter().cloned());
            let Some(next) = page["next_cursor"].as_str() else { return entries };
            cursor = next.to_owned();
        }
    }

    /// A caller with a new key.
    pub async fn with_new_key(&self, fields: Value) -> Self {
        self.with_key(&text(&self.post("/v1/keys", fields).await.expect(201)["key"]))
    }

    /// A new project's id, and this caller in it.
    pub async fn in_new_project(&self) -> (String, Self) {
        let id = text(&self.post("/v1/projects", json!({"name": "other"})).await.expect(201)["id"]);
        (id.clone(), self.with_header("x-codespar-project", &id))
    }

    pub async fn finished_job(&self, id: &Value) -> Reply {
        let path = format!("/v1/jobs/{}", text(id));
        eventually("a job to end", async || {
            Some(self.get(&path).await.expect(200)).filter(|job| job["status"] != "running")
        })
        .await
    }
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub text: String,
    pub json: Value,
}

impl Reply {
    #[track_caller]
    pub fn expect(self, status: u16) -> Self {
        assert_eq!(self.status, status, "{:.500}", self.text);
        assert!(self.headers["x-request-id"].as_bytes().starts_with(b"req_"));
        self
    }

    /// Checks that this is a whole error, whose message holds `words`.
    #[track_caller]
    pub fn expect_error(self, status: u16, code: &str, words: &str) -> Self {
        let reply = self.expect(status);
        assert_eq!(
            (&reply["error"], &reply["status"]),
            (&json!(code), &json!(status)),
            "{}",
            reply.text
        );
        assert_eq!(reply.headers["x-request-id"], text(&reply["request_id"]));
        assert!(text(&reply["message"]).contains(words), "no {words:?} in {}", reply.text);
        reply
    }

    #[track_caller]
    pub fn expect_invalid(self, words: &str) -> Self {
        self.expect_error(400, "invalid_request", words)
    }

    /// Checks the fields that `expected` has.
    #[track_caller]
    pub fn expect_fields(self, expected: Value) -> Self {
        for (name, value) in expected.as_object().unwrap() {
            assert_eq!(self.json.get(name), Some(value), "{name} in {:.1000}", self.text);
        }
        self
    }

    pub fn entries(&self) -> &[Value] {
        self["data"].as_array().unwrap()
    }

    /// One field of each entry.
    pub fn column(&self, name: &str) -> Vec<String> {
        self.entries().iter().map(|entry| text(&entry[name])).collect()
    }
}

impl Index<&str> for Reply {
    type Output = Value;

    fn index(&self, name: &str) -> &Value {
        &self.json[name]
    }
}

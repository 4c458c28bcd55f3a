//! Makes, edits and deletes one trigger, and after each step holds it to its model.

use hookline_tests::*;
use serde_json::{Value, json};

use super::{
    inputs::{Fields, Input},
    run::{Run, assert_shows},
    trigger_model::{Model, TOKEN},
};
use crate::seconds;

/// One of the three APIs over triggers.
#[derive(Clone, Copy, PartialEq)]
pub enum Route {
    Triggers,
    Webhooks,
    WebhookEndpoints,
}

impl Route {
    fn path_and_profile(self) -> (&'static str, &'static str) {
        match self {
            Self::Triggers => ("/v1/triggers", "codespar"),
            Self::Webhooks => ("/v1/webhooks", "coditect"),
            Self::WebhookEndpoints => ("/v1/webhook_endpoints", "spalce"),
        }
    }

    /// The fields that it takes in a PATCH and shows, by their names in `/v1/triggers`.
    pub fn fields(self) -> &'static [&'static str] {
        const ALL: [&str; 14] = [
            "webhook_url",
            "events",
            "description",
            "server_id",
            "retry_schedule",
            "status",
            "name",
            "profile",
            "headers",
            "auth",
            "filter",
            "transform",
            "rate_limit",
            "ordered",
        ];
        if self == Self::Triggers { &ALL } else { &ALL[..6] }
    }

    fn in_own_terms(self, mut fields: Value) -> Value {
        if self != Self::Triggers
            && let Some(url) = fields.as_object_mut().unwrap().remove("webhook_url")
        {
            fields["url"] = url;
        }
        fields
    }

    fn unwrapped(self, reply: Reply) -> Value {
        if self == Self::Webhooks { reply["data"].clone() } else { reply.json }
    }
}

/// The loopback servers that one trigger reaches.
pub struct Servers {
    pub receiver: Receiver,
    pub tokens: Receiver,
}

impl Servers {
    pub async fn start() -> Self {
        let token = Answer::with(200, "", json!({"access_token": TOKEN}).to_string());
        Self { receiver: Receiver::answering(200).await, tokens: Receiver::start(token).await }
    }
}

/// The only trigger of its service.
pub struct TriggerUnderTest<'a> {
    run: &'a Run,
    servers: &'a Servers,
    route: Route,
    id: String,
    pub model: Model,
}

impl<'a> TriggerUnderTest<'a> {
    pub async fn create(
        run: &'a Run,
        servers: &'a Servers,
        route: Route,
        fields: Fields,
    ) -> Option<Self> {
        let (path, profile) = route.path_and_profile();
        let (mut model, verdict) = Model::new(profile).after(&fields);
        let Some(created) =
            run.submit(("POST", path), route.in_own_terms(fields.given), verdict).await
        else {
            run.get("/v1/triggers").await.expect(200).expect_fields(json!({"total": 0}));
            return None;
        };
        let created = route.unwrapped(created);
        assert_eq!(created["secret"], *model.secret.get_or_insert(text(&created["secret"])));
        let mut trigger = Self { run, servers, route, id: text(&created["id"]), model };
        assert_shows(&created, &trigger.view());
        trigger.check().await;
        Some(trigger)
    }

    pub async fn edit(&mut self, fields: Fields) {
        let (next, verdict) = self.model.after(&fields);
        let body = self.route.in_own_terms(fields.given);
        if let Some(reply) = self.run.submit(("PATCH", &self.path()), body, verdict).await {
            self.model = next;
            assert_shows(&self.route.unwrapped(reply), &self.view());
        }
        self.check().await;
    }

    /// Sends back every field just as GET shows it, which must be accepted and change nothing.
    pub async fn save_unchanged(&mut self) {
        let shown = |name: &str| Input::as_given(self.model.shown[name].clone(), true);
        let fields =
            self.route.fields().iter().fold(Fields::new(), |all, name| all.with(name, shown(name)));
        self.edit(fields).await;
    }

    pub async fn delete(self) {
        self.run.delete(&self.path()).await.expect(204);
        self.run.get(&self.path()).await.expect(404);
        self.run.get("/v1/triggers").await.expect(200).expect_fields(json!({"total": 0}));
        assert!(self.sent_for(self.model.event(true)).await.1.is_empty());
    }

    fn path(&self) -> String {
        format!("{}/{}", self.route.path_and_profile().0, self.id)
    }

    /// What its own route should show.
    fn view(&self) -> Value {
        let fields = self.route.fields().iter().map(|name| (*name, self.model.shown[name].clone()));
        self.route.in_own_terms(fields.collect())
    }

    async fn check(&mut self) {
        let (run, view) = (self.run, self.view());
        assert_shows(&self.route.unwrapped(run.get(&self.path()).await.expect(200)), &view);
        let listed = run.get(self.route.path_and_profile().0).await.expect(200);
        assert_eq!(listed.column("id"), [&*self.id]);
        assert_shows(&listed.entries()[0], &view);
        if self.route != Route::Triggers {
            let whole = run.get(&format!("/v1/triggers/{}", self.id)).await.expect(200);
            assert_shows(&whole.json, &self.model.shown);
        }
        self.check_delivery().await;
    }

    async fn check_delivery(&mut self) {
        if !self.model.shown["filter"].is_null() {
            assert!(self.sent_for(self.model.event(false)).await.1.is_empty(), "not filtered");
        }
        if !self.model.shown["rate_limit"].is_null() {
            // The lowest rate is one attempt in 100 seconds.
            self.run.clock.advance(seconds(200));
        }
        let before = self.servers.receiver.count();
        let (event_id, mut requests) = self.sent_for(self.model.event(true)).await;
        if self.model.shown["status"] == "paused" {
            assert!(requests.is_empty(), "not held");
            self.run.patch(&self.path(), json!({"status": "active"})).await.expect(200);
            self.model.shown["status"] = json!("active");
            self.run.settle().await;
            requests = self.servers.receiver.received().split_off(before);
        }
        if requests.len() != 1 {
            let newest =
                self.run.get(&format!("/v1/triggers/{}/deliveries?limit=1", self.id)).await;
            panic!("{} requests arrived, and the deliveries are {}", requests.len(), newest.text);
        }
        self.model.check_request(&requests[0], &event_id);
        if self.model.auth["type"] == "oauth2" {
            self.model.check_token_request(&self.servers.tokens.received().pop().unwrap());
        }
    }

    /// Publishes an event, and gives its id and the requests that followed.
    async fn sent_for(&self, event: Value) -> (Value, Vec<Received>) {
        let before = self.servers.receiver.count();
        let id = self.run.post("/v1/events", event).await.expect(202)["id"].clone();
        self.run.settle().await;
        (id, self.servers.receiver.received().split_off(before))
    }
}

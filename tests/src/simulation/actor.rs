//! Carries out a script's steps through the real handlers, and tries again as a client would.

use std::{sync::Arc, time::Duration};

use axum::body::Body;
use hookline_domain::value::{DeliveryId, Label, Moment};
use hookline_platform::clock::Clock;
use lambda_runtime::Service as _;
use serde_json::{Value, json};

use super::{
    Step,
    lambda::{Function, Instance},
    ledger::{Accepted, Ask},
    world::World,
};
use crate::{Connected, text};

#[derive(Clone)]
pub struct Actor {
    pub world: Arc<World>,
    key: String,
    inbound_path: String,
}

fn nth<'a, T: Clone + 'a>(all: impl ExactSizeIterator<Item = &'a T>, which: usize) -> Option<T> {
    let count = all.len().max(1);
    all.into_iter().nth(which % count).cloned()
}

impl Actor {
    /// Makes the table, an org and a connection.
    pub async fn new(world: Arc<World>) -> Self {
        let set_up = async |Instance { service, .. }| {
            service.table.create().await.unwrap();
            service
                .accounts()
                .create_org(Label::clipped("org"))
                .await
                .unwrap()
                .live
                .token
                .expose()
                .to_owned()
        };
        let key = world.invoke(Function::Gateway, set_up).await.1.unwrap();
        let mut actor = Self { world, key, inbound_path: String::new() };
        let fields = json!({"server_id": "asaas", "credentials": {"secret": Connected::SECRET}});
        let connection = actor.call("POST", "/v1/connections".into(), fields).await.unwrap();
        actor.inbound_path = format!("/v1/webhooks/asaas/{}", text(&connection["id"]));
        actor
    }

    /// The reply, if it was a 2xx before the caller's patience ran out.
    async fn call(&self, method: &str, path: String, body: Value) -> Option<Value> {
        for _ in 0..4 {
            let request = http::Request::builder().method(method).uri(&path);
            let request = request
                .header("authorization", format!("Bearer {}", self.key))
                .header("asaas-access-token", Connected::SECRET);
            let request = request.body(Body::from(body.to_string())).unwrap();
            let handler = async |instance: Instance| {
                let (head, body) = instance.router().call(request).await.unwrap().into_parts();
                let bytes = axum::body::to_bytes(body, usize::MAX).await.unwrap();
                (head.status.as_u16(), serde_json::from_slice(&bytes).unwrap_or(Value::Null))
            };
            let (invocation, reply) = self.world.invoke(Function::Gateway, handler).await;
            let (status, reply) = reply.unwrap_or((502, Value::Null));
            self.note(invocation, &format!("{method} {path}"), status, &reply);
            if status < 500 {
                return (status < 300).then_some(reply);
            }
            tokio::time::sleep(self.world.up_to(2000)).await;
        }
        None
    }

    fn note(&self, invocation: usize, route: &str, status: u16, reply: &Value) {
        assert!(status != 400 && status != 500, "{route} gave {reply}");
        let ledger = &mut self.world.state().ledger;
        ledger.tell(self.world.now(), invocation, format_args!("{route} gave {status}"));
        let verbs = ["redeliver", "replay", "recover", "retry-pending", "test-fire"];
        if let Some(verb) = verbs.into_iter().find(|verb| route.ends_with(verb)) {
            let named = reply["delivery_ids"]
                .as_array()
                .into_iter()
                .flatten()
                .chain(reply.get("delivery_id"));
            ledger.asks.push(Ask {
                invocation,
                verb,
                promised: named.map(|id| text(id).parse().unwrap()).collect(),
            });
        }
    }

    async fn on_trigger(
        &self,
        method: &str,
        which: usize,
        action: &str,
        body: Value,
    ) -> Option<Value> {
        let id = nth(self.world.state().ledger.triggers.keys(), which)?;
        self.call(method, format!("/v1/triggers/{id}{action}"), body).await
    }

    fn accept(&self, marker: String, id: &Value, is_once: bool) {
        let id = id.as_str().map(|id| id.parse().unwrap());
        self.world.state().ledger.accepted.push(Accepted { marker, id, is_once });
    }

    /// `number` is the step's place in its script.
    pub async fn take(self, number: usize, step: Step) -> Option<()> {
        let (world, marker) = (&self.world, format!("<{number}>"));
        let url = |host| format!("https://{host}.test/{number}");
        match step {
            Step::Subscribe(event, host, waits) | Step::Controlled(event, host, waits, _) => {
                let mut fields = if let Step::Controlled(.., controls) = step {
                    serde_json::from_str(controls).unwrap()
                } else {
                    json!({})
                };
                let own = json!({"name": host, "event": event, "webhook_url": url(host), "retry_schedule": waits});
                own.as_object()?.iter().for_each(|(name, value)| {
                    _ = fields.as_object_mut().unwrap().entry(name).or_insert(value.clone())
                });
                self.call("POST", "/v1/triggers".into(), fields).await?;
            }
            Step::Refilter(n, is_on) => {
                self.on_trigger(
                    "PATCH",
                    n,
                    "",
                    json!({"filter": is_on.then(|| json!({"type": ["payment.confirmed"]}))}),
                )
                .await?;
            }
            Step::Heal => world.state().is_healed = true,
            Step::Publish(name) => {
                let reply = self
                    .call("POST", "/v1/events".into(), json!({"type": name, "data": marker}))
                    .await?;
                self.accept(marker, &reply["id"], false);
            }
            Step::PublishOnce(name) => {
                let event = json!({"type": name, "data": [marker, "x".repeat(4000)], "idempotency_key": marker});
                let reply = self.call("POST", "/v1/events".into(), event).await?;
                self.accept(marker, &reply["id"], true);
            }
            Step::PublishBatch(count, keys) => {
                let markers = Vec::from_iter((0..count).map(|n| format!("<{number}.{n}>")));
                let key = |n: usize| n.checked_rem(keys).map(|key| key.to_string());
                let event = |(n, marker)| json!({"type": "payment.confirmed", "data": marker, "idempotency_key": marker, "ordering_key": key(n)});
                let reply = self
                    .call(
                        "POST",
                        "/v1/events/batch".into(),
                        json!({"events": Value::from_iter(markers.iter().enumerate().map(event))}),
                    )
                    .await?;
                markers
                    .into_iter()
                    .enumerate()
                    .for_each(|(n, marker)| self.accept(marker, &reply["data"][n]["id"], true));
            }
            Step::Notice(settlement) => {
                let marker = format!("<pay_{settlement}>");
                let notice = json!({"id": number, "event": "PAYMENT_RECEIVED", "payment": {"id": marker, "value": 1}});
                self.call("POST", self.inbound_path.clone(), notice).await?;
                self.accept(marker, &Value::Null, true);
            }
            Step::Pause(n) => {
                _ = self.on_trigger("PATCH", n, "", json!({"status": "paused"})).await
            }
            Step::Resume(n) => {
                _ = self.on_trigger("PATCH", n, "", json!({"status": "active"})).await
            }
            Step::Resubscribe(n, event) => {
                _ = self.on_trigger("PATCH", n, "", json!({"event": event})).await
            }
            Step::Move(n, host) => {
                _ = self
                    .on_trigger("PATCH", n, "", json!({"webhook_url": url(host), "headers": null}))
                    .await
            }
            Step::Rotate(n) => _ = self.on_trigger("POST", n, "/rotate-secret", json!({})).await,
            Step::Delete(n) => _ = self.on_trigger("DELETE", n, "", json!({})).await,
            Step::TestFire(n) => _ = self.on_trigger("POST", n, "/test-fire", json!({})).await,
            Step::Recover(n, include) => {
                self.on_trigger(
                    "POST",
                    n,
                    "/recover",
                    json!({"from": "2026-01-01", "include": include}),
                )
                .await?;
            }
            Step::Redeliver(n) => {
                let id: DeliveryId = nth(world.state().ledger.deliveries.keys(), n)?;
                self.call("POST", format!("/v1/triggers/deliveries/{id}/redeliver"), json!({}))
                    .await?;
            }
            Step::Replay(n) => {
                let id = nth(world.state().ledger.events.keys(), n)?;
                self.call("POST", format!("/v1/events/{id}/replay"), json!({})).await?;
            }
            Step::RetryPending => {
                _ = self.call("POST", "/v1/triggers/retry-pending".into(), json!({})).await
            }
            Step::Redrive => world.state().queues.redrive(world.now()),
            Step::Purge => world.state().queues.purge(),
            Step::Outage(operation, seconds) => {
                world.state().outage =
                    Some((operation, world.now() + Duration::from_secs(seconds)));
            }
            Step::Repair => {
                _ = world
                    .invoke(Function::Operator, async |Instance { service, .. }| {
                        service.repairs().run(Moment::EPOCH).await
                    })
                    .await
            }
            Step::RotateRootKey => {
                _ = world
                    .invoke(Function::Operator, async |Instance { service, .. }| {
                        service.root_key_rotation().rotate().await
                    })
                    .await
            }
            Step::Sweep => {
                _ = world
                    .invoke(Function::Sweeper, async |Instance { service, .. }| {
                        hookline_sweeper::handle(&service).await
                    })
                    .await
            }
        }
        Some(())
    }
}

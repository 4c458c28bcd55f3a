//! Carries out a script's steps through the real handlers.

use std::{sync::Arc, time::Duration};

use hookline_domain::{
    delivery::Include,
    value::{DeliveryId, Label, Moment, Period, days},
};
use hookline_platform::clock::Clock;
use serde_json::{Value, json};

use super::{
    Action, Function, Step,
    lambda::{Instance, Lambda},
    ledger::Accepted,
    world::World,
};
use crate::{Connected, text};

#[derive(Clone)]
pub struct Actor {
    pub world: Arc<World>,
    pub lambda: Lambda,
    pub key: String,
    inbound_path: String,
}

fn nth<'a, T: Clone + 'a>(all: impl ExactSizeIterator<Item = &'a T>, which: usize) -> Option<T> {
    let count = all.len().max(1);
    all.into_iter().nth(which % count).cloned()
}

impl Actor {
    /// Makes the table, an org and a connection.
    pub async fn new(lambda: Lambda) -> Self {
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
        let key = lambda.invoke(Function::Gateway, set_up).await.1.unwrap();
        let mut actor =
            Self { world: lambda.world.clone(), lambda, key, inbound_path: String::new() };
        let fields = json!({"server_id": "asaas", "credentials": {"secret": Connected::SECRET}});
        let connection = actor.call("POST", "/v1/connections".into(), fields).await.unwrap();
        actor.inbound_path = format!("/v1/webhooks/asaas/{}", text(&connection["id"]));
        actor
    }

    async fn recover(
        &self,
        which: usize,
        include: Include,
        from: Moment,
        to: Option<Moment>,
    ) -> Option<Value> {
        let id = nth(self.world.state().ledger.triggers.keys(), which)?;
        let (from, to) = (from.to_string(), to.map(|to| to.to_string()));
        let period = Period::between(from.parse().ok(), to.as_ref().map(|to| to.parse().unwrap()));
        let action = Action::Recover(id.clone(), period.unwrap(), include);
        let body = json!({"from": from, "to": to, "include": include});
        self.request(action, format!("/v1/triggers/{id}/recover"), body).await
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

    fn accept(&self, marker: String, id: &Value, is_idempotent: bool) {
        let id = id.as_str().map(|id| id.parse().unwrap());
        self.world.state().ledger.accepted.push(Accepted { marker, id, is_idempotent });
    }

    /// `number` is the step's position in its script.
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
            Step::FixReceivers => world.state().receivers_are_healthy = true,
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
            Step::PublishOrdered(name) => {
                let event = json!({"type": name, "data": marker, "ordering_key": "0"});
                let reply = self.call("POST", "/v1/events".into(), event).await?;
                self.accept(marker, &reply["id"], false);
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
            Step::TestFire(n) => {
                let id = nth(world.state().ledger.triggers.keys(), n)?;
                let path = format!("/v1/triggers/{id}/test-fire");
                self.request(Action::TestFire(id), path, json!({})).await?;
            }
            Step::Recover(n, include) => {
                _ = self.recover(n, include, world.now() - days(25), None).await
            }
            Step::RecoverPeriod(n, include, from, to) => {
                let ago = |seconds| world.now() - Duration::from_secs(seconds);
                self.recover(n, include, ago(from), Some(ago(to))).await?;
            }
            Step::Redeliver(n) => {
                let id: DeliveryId = nth(world.state().ledger.deliveries.keys(), n)?;
                let path = format!("/v1/triggers/deliveries/{id}/redeliver");
                self.request(Action::Redeliver(id), path, json!({})).await?;
            }
            Step::Replay(n) => {
                let id = nth(world.state().ledger.events.keys(), n)?;
                self.request(Action::Replay(id), format!("/v1/events/{id}/replay"), json!({}))
                    .await?;
            }
            Step::RetryPending => {
                let path = "/v1/triggers/retry-pending".into();
                self.request(Action::RetryPending, path, json!({})).await?;
            }
            Step::Redrive => world.state().redrive(world.now()),
            Step::Purge => world.state().purge(world.now()),
            Step::Outage(operation, seconds) => {
                world.state().outage =
                    Some((operation, world.now() + Duration::from_secs(seconds)));
            }
            Step::ShowLast(prefix, millis) => {
                world.state().tables.transactions.show_last =
                    Some((prefix, Duration::from_millis(millis)));
            }
            Step::DelayStream(millis) => world.state().stream_delay = Duration::from_millis(millis),
            Step::Repair => {
                _ = self
                    .lambda
                    .invoke(Function::Operator, async |Instance { service, .. }| {
                        service.repairs().run(Moment::EPOCH).await
                    })
                    .await
            }
            Step::RotateRootKey => {
                _ = self
                    .lambda
                    .invoke(Function::Operator, async |Instance { service, .. }| {
                        service.root_key_rotation().rotate().await
                    })
                    .await
            }
            Step::Sweep => {
                _ = self
                    .lambda
                    .invoke(Function::Sweeper, async |Instance { service, .. }| {
                        hookline_sweeper::handle(&service).await
                    })
                    .await
            }
        }
        Some(())
    }
}

//! During an upgrade two releases share the table, so each keeps what the other wrote.

use hookline_domain::value::Encrypted;
use hookline_platform::metrics::Metric;
use hookline_tests::*;
use secrecy::ExposeSecret;
use serde_json::{Value, json};

use super::{PAID, item_of};
use crate::{UNUSED, seconds};

fn later() -> Value {
    json!({"L": [{"S": "from a later release"}]})
}

/// Adds an attribute to the map at each path.
fn add_attributes(hookline: &Hookline, is_wanted: impl Fn(&Value) -> bool, paths: &[&str]) {
    hookline.change_items(is_wanted, |item| {
        paths.iter().for_each(|path| item.pointer_mut(path).unwrap()["later"] = later());
    });
}

#[track_caller]
fn assert_kept(hookline: &Hookline, is_wanted: impl Fn(&Value) -> bool, paths: &[&str]) {
    let item = hookline.items().into_iter().find(is_wanted).unwrap();
    for path in paths {
        assert_eq!(item.pointer(path).unwrap()["later"], later(), "at {path:?} of {item}");
    }
    assert_eq!(hookline.metric(Metric::Faults), 0);
}

#[tokio::test]
async fn a_trigger_keeps_them_through_an_open_circuit_edits_rotations_and_deletion() {
    let (hookline, receiver) =
        (Hookline::start().await, Receiver::start(Answer::Bytes(Vec::new())).await);
    let auth = json!({"type": "basic", "username": "shop", "password": "the password"});
    let trigger =
        hookline.subscribe(&receiver.url, json!({"auth": auth, "retry_schedule": []})).await;
    let paths = [
        "",
        "/controls/M",
        "/controls/M/auth/M",
        "/controls/M/auth/M/masked/M",
        "/interests/L/0/M",
    ];
    add_attributes(&hookline, item_of("trg", &trigger.id), &paths);
    add_attributes(&hookline, item_of("sub", &trigger.id), &["", "/topic/M"]);

    hookline.publish_many(PAID, 10).await;
    hookline.settle().await;
    let shown = trigger.read().await.expect_fields(json!({"circuit": "open"}));
    assert_eq!(receiver.count(), 10);
    trigger
        .edit(json!({"name": "new", "auth": shown["auth"], "events": [PAID, "invoice.*"], "filter": {"type": [PAID]}}))
        .await;
    trigger.act("rotate-secret", json!({"grace_seconds": 60})).await.expect(200);
    hookline.local.service.root_key_rotation().rotate().await.unwrap();
    assert_kept(&hookline, item_of("trg", &trigger.id), &paths);

    hookline.delete(&trigger.path).await.expect(204);
    assert_kept(&hookline, item_of("deleted", &trigger.id), &paths);
    assert_kept(&hookline, item_of("sub", PAID), &["", "/topic/M"]);
}

#[tokio::test]
async fn what_is_encrypted_keeps_them_through_an_edit_and_a_rotation() {
    let hookline = Hookline::start().await;
    let (connection, service) =
        (hookline.connect("asaas", json!({})).await, &hookline.local.service);
    let (is_connection, id) = (item_of("con", &connection.id), connection.id.parse().unwrap());
    let plaintext = async || {
        let stored = service.table.connection_for_provider(&id).await.unwrap().unwrap();
        let json = service.vault.decrypt(&connection.id, &stored.credentials).await.unwrap();
        serde_json::from_str::<Value>(json.expose_secret()).unwrap()
    };
    let mut credentials = plaintext().await;
    credentials["client_certificate"] = json!({"pem": "later"});
    let Encrypted { ciphertext, .. } =
        service.vault.encrypt(&connection.id, &credentials.to_string()).await.unwrap();
    hookline.change_items(&is_connection, |item| {
        item["credentials"]["M"]["ciphertext"]["S"] = json!(ciphertext)
    });
    add_attributes(&hookline, &is_connection, &[""]);

    hookline
        .patch(&connection.path, json!({"credentials": {"secret": "another"}}))
        .await
        .expect(200);
    service.root_key_rotation().rotate().await.unwrap();
    credentials["secret"] = json!("another");
    assert_eq!(plaintext().await, credentials);
    assert_kept(&hookline, is_connection, &[""]);
}

#[tokio::test]
async fn a_delivery_keeps_them_and_an_attempt_takes_its_own_along() {
    let (hookline, receiver) = (Hookline::start().await, Receiver::answering(200).await);
    let trigger = hookline.subscribe(&receiver.url, json!({})).await;
    hookline.publish(PAID).await;
    let delivery = hookline.only_delivery(&trigger).await;
    add_attributes(&hookline, item_of("dlv", &trigger.id), &["", "/last/M"]);

    trigger.redeliver(&delivery["id"]).await;
    hookline.only_delivery(&trigger).await.expect_fields(json!({"attempt": 2}));
    assert_kept(&hookline, item_of("dlv", &trigger.id), &[""]);
    assert_kept(&hookline, item_of("att", ""), &[""]);
    assert_eq!(hookline.item("dlv#")["last"]["M"].get("later"), None);
}

#[tokio::test]
async fn an_event_type_and_a_job_keep_them() {
    let hookline = Setup::default().serve().await;
    hookline.post("/v1/event-types", json!({"name": "cart.filled"})).await.expect(201);
    add_attributes(&hookline, item_of("type", ""), &[""]);
    hookline
        .post("/v1/event-types", json!({"name": "cart.filled", "example": 1}))
        .await
        .expect(201);
    assert_kept(&hookline, item_of("type", ""), &[""]);

    let trigger = hookline.subscribe(UNUSED, json!({})).await;
    hookline.taps.inject(Effect::Fail, usize::MAX, "Query", "dlv#");
    let job = trigger.act("recover", json!({"from": "2020-01-01"})).await.expect(202);
    hookline.taps.clear();
    hookline.local.service.metrics.take_line("", hookline.local.service.now());
    add_attributes(&hookline, item_of("job", ""), &["", "/work/M"]);
    hookline.clock.advance(seconds(60));
    hookline.sweep().await;
    hookline.finished_job(&job["id"]).await.expect_fields(json!({"status": "done"}));
    assert_kept(&hookline, item_of("job", ""), &["", "/work/M"]);
}

#[tokio::test]
async fn a_key_with_a_later_scope_keeps_its_other_scopes() {
    let hookline = Hookline::start().await;
    let reader = hookline.with_new_key(json!({"name": "reader", "scopes": ["events:read"]})).await;
    hookline.change_items(
        |item| item["name"]["S"] == "reader",
        |item| {
            item["grant"]["M"]["scopes"]["L"]
                .as_array_mut()
                .unwrap()
                .push(json!({"S": "later:write"}))
        },
    );
    reader.get("/v1/events").await.expect(200);
    reader.get("/v1/triggers").await.expect(403);
}

#[tokio::test]
async fn values_past_todays_limits_are_read_and_delivered() {
    let (hookline, receiver) = (Hookline::start().await, Receiver::answering(200).await);
    let trigger = hookline.subscribe(&receiver.url, json!({})).await;
    let (name, url) = ("n".repeat(1000), format!("{}/{}", receiver.url, "u".repeat(5000)));
    hookline.change_items(item_of("trg", &trigger.id), |item| {
        (item["name"], item["url"]) = (json!({"S": name}), json!({"S": url}));
        item["retry_schedule"] = json!({"L": vec![json!({"N": "1"}); 50]});
        item["controls"]["M"]["rate_limit"] = json!({"N": "50000"});
    });
    hookline.publish(PAID).await;
    hookline.only_delivery(&trigger).await.expect_fields(json!({"status": "succeeded"}));
    let expected = json!({"name": name, "webhook_url": url, "rate_limit": 50_000});
    trigger.edit(json!({"description": "d"})).await.expect_fields(expected);
}

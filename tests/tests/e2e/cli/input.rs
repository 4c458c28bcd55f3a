//! What people type, and what they forget to.

use hookline_tests::*;
use serde_json::json;
use tokio::io::{AsyncBufReadExt, BufReader};

use super::{command, finish, json_of, shown};
use crate::UNUSED;

async fn refusal(hookline: &Hookline, line: &str, input: &str) -> String {
    let ran = finish(command(hookline, line), input.as_bytes()).await;
    assert!(!ran.succeeded, "{line}: {}", ran.output);
    ran.errors
}

#[tokio::test]
async fn an_empty_file_a_forgotten_at_sign_and_a_commented_list_are_refused_and_change_nothing() {
    let hookline = Hookline::start().await;
    let trigger = hookline.subscribe(UNUSED, json!({"transform": "{{ data }}"})).await;
    for (name, content) in [("empty.j2", "\n"), ("data.json", "{}")] {
        std::fs::write(hookline.folder.path().join(name), content).unwrap();
    }
    let list =
        "// orders\n[\n{\"type\": \"a.b\", \"data\": 1},\n{\"type\": \"a.b\", \"data\": 2}\n]\n";
    for (line, input, words) in [
        (&*format!("triggers update {} --transform @empty.j2", trigger.id), "", "empty"),
        (&format!("triggers update {} --transform data.json", trigger.id), "", "write @"),
        ("events publish --type a.b --data data.json", "", "write @"),
        ("events publish", list, "comment"),
    ] {
        let errors = refusal(&hookline, line, input).await;
        assert!(errors.contains(words), "{line}: {errors}");
    }
    trigger.read().await.expect_fields(json!({"transform": "{{ data }}"}));
    hookline.get("/v1/events").await.expect_fields(json!({"total": 0}));
}

#[tokio::test]
async fn units_patterns_and_files_are_taken_and_a_file_gives_its_events_ids() {
    let hookline = Hookline::start().await;
    let create = format!(
        "triggers create --name n --url {UNUSED} --event invoice.paid --retry-schedule 1m,5m,30"
    );
    assert_eq!(json_of(&hookline, &create).await["retry_schedule"], json!([60, 300, 30]));
    std::fs::write(hookline.folder.path().join("data.json"), "[7]").unwrap();
    let event = json_of(&hookline, "events publish --type a.b --data @data.json").await;
    hookline
        .get(&format!("/v1/events/{}", text(&event["id"])))
        .await
        .expect_fields(json!({"data": [7]}));
    let lines = "{\"type\": \"payment.failed\", \"data\": 1}\n{\"type\": \"a.b\", \"data\": 1}\n";
    std::fs::write(hookline.folder.path().join("events.jsonl"), lines).unwrap();
    let published = json_of(&hookline, "events publish --file events.jsonl").await;
    let found = json_of(&hookline, "events list --type payment.* --from 1h").await;
    assert_eq!(found["data"].as_array().unwrap().len(), 1);
    assert_eq!(published["events"][0], json!({"line": 1, "id": found["data"][0]["id"]}));
}

#[tokio::test]
async fn listen_and_verify_read_a_secret_from_a_file_and_listen_forwards_what_arrives() {
    let (hookline, app) = (Hookline::start().await, Receiver::answering(201).await);
    let secret = "a secret of the receiver's own";
    std::fs::write(hookline.folder.path().join("secret"), format!("{secret}\n")).unwrap();
    let listen = format!("listen --port 0 --secret @secret --forward-to {}", app.url);
    let mut listener = command(&hookline, &listen).spawn().unwrap();
    let mut lines = BufReader::new(listener.stderr.take().unwrap()).lines();
    let greeting = lines.next_line().await.unwrap().unwrap();
    let trigger =
        hookline.subscribe(greeting.split(' ').nth(2).unwrap(), json!({"secret": secret})).await;
    hookline.publish("payment.confirmed").await;
    hookline.only_delivery(&trigger).await.expect_fields(json!({"http_status": 201}));

    let request = app.request(1).await;
    let signature = request.hmac(secret, "");
    assert!(request.headers.iter().any(|(_, value)| *value == signature));
    std::fs::write(hookline.folder.path().join("body.json"), &request.body).unwrap();
    shown(
        &hookline,
        &format!(
            "verify --secret @secret --header X-CodeSpar-Signature:{signature} --body body.json"
        ),
    )
    .await;
}

#[tokio::test]
async fn health_needs_no_key() {
    let hookline = Hookline::start().await;
    let mut health = command(&hookline, "health");
    health.env_remove("HOOKLINE_API_KEY");
    assert!(finish(health, b"").await.output.contains("ok"));
}

#[tokio::test]
async fn a_name_is_suggested_only_when_it_is_near() {
    let hookline = Hookline::start().await;
    for (reply, is_near) in [
        (hookline.post("/v1/connections", json!({"server_id": "github"})).await, false),
        (hookline.get("/v1/events?q=1").await, false),
        (hookline.post("/v1/projects", json!({"uid": "1"})).await, false),
        (hookline.post("/v1/connections", json!({"server_id": "strip"})).await, true),
        (hookline.get("/v1/events?limt=1").await, true),
    ] {
        let reply = reply.expect(400);
        assert_eq!(reply.text.to_lowercase().contains("did you mean"), is_near, "{}", reply.text);
    }
}

//! Triggers, through each of their three APIs.

use fastrand::Rng;
use hookline_tests::text;
use serde_json::{Value, json};

use super::{
    inputs::{Fields, Input, MASK, one_in, pick},
    private_controls::{self, AUTH_LIMIT, HEADERS_LIMIT},
    run::Run,
    trigger_inputs::input,
    trigger_model::Model,
    trigger_under_test::{Route, Servers, TriggerUnderTest},
};

/// The model decides whether these are valid, since that depends on what their masks stand for.
fn private(value: Value) -> Input {
    Input::as_given(value, true)
}

fn draw(rng: &mut Rng, names: &[&str], model: &Model, servers: &Servers) -> Fields {
    let mut fields = Fields::new();
    for &name in names {
        let value = match name {
            "headers" => private(private_controls::headers(rng, &model.headers)),
            "auth" if one_in(rng, 10) => Input::null(),
            "auth" => private(private_controls::auth(rng, &model.auth, Some(&servers.tokens.url))),
            _ => input(rng, name, &servers.receiver.url),
        };
        fields = fields.with(name, value);
    }
    fields
}

/// Puts a Basic username and password in the URL, which is the same as giving them in `auth`.
fn with_auth_in_url(rng: &mut Rng, mut fields: Fields, model: &Model) -> Fields {
    let auth = private_controls::auth(rng, &model.auth, None);
    let [name, password] = ["username", "password"].map(|part| {
        String::from_iter(text(&auth[part]).bytes().map(|byte| format!("%{byte:02X}")))
    });
    let url =
        text(&fields.given["webhook_url"]).replacen("://", &format!("://{name}:{password}@"), 1);
    (fields.given["webhook_url"], fields.shown["auth"]) = (json!(url), auth);
    fields
}

/// Makes triggers and edits them, with random values for some of the `varied` fields each time.
async fn edit_at_random(route: Route, varied: &[&str], seed: u64, triggers: usize) {
    let (run, mut rng) = (Run::start().await, Rng::with_seed(seed));
    let fields = |rng: &mut Rng, names: &[&str], model: &Model, servers: &Servers| {
        let fields = draw(rng, names, model, servers);
        let has_room = names.contains(&"webhook_url") && !names.contains(&"auth");
        if has_room && one_in(rng, 4) { with_auth_in_url(rng, fields, model) } else { fields }
    };
    for _ in 0..triggers {
        let servers = Servers::start().await;
        let mut trigger = loop {
            let names = varied.iter().chain(&["secret"]).filter(|_| one_in(&mut rng, 3));
            let names = Vec::from_iter(names.copied());
            let drawn = fields(&mut rng, &names, &Model::new("codespar"), &servers);
            let first = with_required(drawn, route, &servers);
            if let Some(trigger) = TriggerUnderTest::create(&run, &servers, route, first).await {
                break trigger;
            }
        };
        for _ in 0..5 {
            let names = Vec::from_iter((0..rng.u32(1..4)).map(|_| pick(&mut rng, varied)));
            let names = Vec::from_iter(varied.iter().copied().filter(|name| names.contains(name)));
            trigger.edit(fields(&mut rng, &names, &trigger.model, &servers)).await;
        }
        trigger.save_unchanged().await;
        trigger.delete().await;
    }
    run.finish();
}

fn with_required(mut fields: Fields, route: Route, servers: &Servers) -> Fields {
    let url = json!(servers.receiver.url);
    for (name, value) in [("name", json!("orders")), ("events", json!(["*"])), ("webhook_url", url)]
    {
        if route.fields().contains(&name) && fields.given.get(name).is_none() {
            fields = fields.with(name, Input::as_given(value, true));
        }
    }
    fields
}

/// Makes a trigger, sets `field` to one value after another, and saves it unchanged.
async fn edit_in_turn(field: &str, values: &[Value]) {
    let (run, servers) = (Run::start().await, Servers::start().await);
    let first = with_required(Fields::new(), Route::Triggers, &servers);
    let mut trigger =
        TriggerUnderTest::create(&run, &servers, Route::Triggers, first).await.unwrap();
    for value in values {
        trigger.edit(Fields::new().with(field, private(value.clone()))).await;
    }
    trigger.save_unchanged().await;
    trigger.delete().await;
    run.finish();
}

fn basic(username_length: usize, password: &str) -> Value {
    json!({"type": "basic", "username": "u".repeat(username_length), "password": password})
}

#[tokio::test]
async fn an_accepted_trigger_reads_back_and_delivers_after_any_edits() {
    edit_at_random(Route::Triggers, Route::Triggers.fields(), 8, 8).await;
}

#[tokio::test]
async fn an_accepted_webhook_reads_back_and_delivers_after_any_edits() {
    edit_at_random(Route::Webhooks, Route::Webhooks.fields(), 9, 2).await;
}

#[tokio::test]
async fn an_accepted_webhook_endpoint_reads_back_and_delivers_after_any_edits() {
    edit_at_random(Route::WebhookEndpoints, Route::WebhookEndpoints.fields(), 10, 2).await;
}

#[tokio::test]
async fn accepted_headers_are_sent_after_any_edits() {
    edit_at_random(Route::Triggers, &["headers"], 11, 3).await;
}

#[tokio::test]
async fn accepted_auth_is_sent_after_any_edits() {
    edit_at_random(Route::Triggers, &["auth"], 12, 3).await;
}

#[tokio::test]
async fn auth_at_its_limit_works_when_the_password_is_shorter_than_its_mask() {
    let sizes = [4091, AUTH_LIMIT - 1, AUTH_LIMIT, AUTH_LIMIT + 1];
    edit_in_turn("auth", &sizes.map(|size| basic(size - 1, "p"))).await;
}

#[tokio::test]
async fn a_mask_in_auth_counts_as_the_password_that_it_keeps() {
    let edits = [2047, 2048, 2049].map(|length| basic(length, MASK));
    edit_in_turn("auth", &[&[basic(1, &"p".repeat(2048))], &edits[..]].concat()).await;
}

#[tokio::test]
async fn a_mask_in_headers_counts_as_the_long_value_that_it_keeps() {
    let half = HEADERS_LIMIT / 2 - "X-A".len();
    let edits =
        [half - 1, half, half + 1].map(|size| json!({"X-A": MASK, "X-B": "b".repeat(size)}));
    edit_in_turn("headers", &[&[json!({"X-A": "a".repeat(half)})], &edits[..]].concat()).await;
}

#[tokio::test]
async fn a_mask_in_headers_counts_as_the_short_value_that_it_keeps() {
    let room = HEADERS_LIMIT - "X-AaX-B".len();
    let edits =
        [room - 1, room, room + 1].map(|size| json!({"X-A": MASK, "X-B": "b".repeat(size)}));
    edit_in_turn("headers", &[&[json!({"X-A": "a"})], &edits[..]].concat()).await;
}

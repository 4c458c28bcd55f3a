//! Projects, keys and portal links.

use std::collections::BTreeSet;

use fastrand::Rng;
use hookline_platform::clock::Clock;
use hookline_tests::*;
use serde_json::{Value, json};

use super::{
    inputs::{Fields, Input, label, one_in, padded, pick},
    run::{Run, Verdict, assert_shows},
};
use crate::seconds;

/// Each scope, and a list that needs it.
const SCOPES: [(&str, Option<&str>); 7] = [
    ("triggers:read", Some("/v1/triggers")),
    ("triggers:write", None),
    ("events:read", Some("/v1/events")),
    ("events:write", None),
    ("connections:read", Some("/v1/connections")),
    ("connections:write", None),
    ("admin", Some("/v1/projects")),
];

/// Some scopes, as they are given, as a set, and whether all are known.
fn scopes(rng: &mut Rng) -> (Value, BTreeSet<String>, bool) {
    let chosen = Vec::from_iter((0..rng.u32(1..9)).map(|_| pick(rng, &SCOPES).0.to_owned()));
    let mut given = Vec::from_iter(chosen.iter().map(|scope| padded(rng, &scope.to_uppercase())));
    let are_known = !one_in(rng, 10);
    given.extend((!are_known).then(|| "everything".to_owned()));
    (json!(given), BTreeSet::from_iter(chosen), are_known)
}

fn scopes_of(shown: &Value) -> BTreeSet<String> {
    shown["scopes"].as_array().unwrap().iter().map(text).collect()
}

/// A project, no project (which means `default`), or one that does not exist.
fn project(rng: &mut Rng, known: &str, default: Value) -> Input {
    match rng.u32(..10) {
        0 => Input::as_given("prj_0000000000000000", false),
        1..5 => Input::as_given(known, true),
        _ => Input::new(Value::Null, default, true),
    }
}

/// A key's expiry, and whether the manual leaves open if it is taken.
fn expiry(rng: &mut Rng) -> (Input, bool) {
    let (given, shown, is_open) = pick(
        rng,
        &[
            (None, None, false),
            (Some("2999-01-01"), Some("2999-01-01T00:00:00Z"), false),
            (Some(" 2999-01-01T00:00:00-03:00 "), Some("2999-01-01T03:00:00Z"), false),
            (Some("2999-12-31T23:59:59"), Some("2999-12-31T23:59:59Z"), false),
            (Some("9999-12-30T00:00:00Z"), Some("9999-12-30T00:00:00Z"), true),
            (Some("9999-12-31T23:59:59Z"), Some("9999-12-31T23:59:59Z"), true),
            (Some("1970-01-01"), Some("1970-01-01T00:00:00Z"), true),
            (Some("2999-02-30"), None, false),
        ],
    );
    (Input::new(given, shown, given.is_some() == shown.is_some()), is_open)
}

/// No route lists portal links, so they are counted in the table.
fn stored_links(hookline: &Hookline) -> usize {
    hookline.items().iter().filter(|item| text(&item["pk"]["S"]).starts_with("pass#")).count()
}

#[tokio::test]
async fn an_accepted_project_is_listed_and_takes_events() {
    let (run, mut rng) = (Run::without_workers().await, Rng::with_seed(1));
    let mut listed = run.all("/v1/projects?limit=100").await;
    for _ in 0..24 {
        let Fields { given, shown, verdict } = Fields::new().with("name", label(&mut rng));
        if let Some(created) = run.submit(("POST", "/v1/projects"), given, verdict).await {
            assert_shows(&created.json, &shown);
            let inside = run.with_header("x-codespar-project", &text(&created["id"]));
            let event = inside.post("/v1/events", json!({"type": "a.b", "data": 1})).await;
            event.expect(202).expect_fields(json!({"project_id": created["id"]}));
            listed.insert(0, created.json);
        }
        assert_eq!(run.all("/v1/projects?limit=100").await, listed);
    }
    run.finish();
}

#[tokio::test]
async fn an_accepted_key_is_listed_has_just_its_scopes_and_can_be_revoked() {
    let (run, mut rng) = (Run::without_workers().await, Rng::with_seed(2));
    let ((other, _), before) = (run.in_new_project().await, run.all("/v1/keys?limit=100").await);
    for _ in 0..32 {
        let ((asked, scopes, are_known), (expiry, is_open)) = (scopes(&mut rng), expiry(&mut rng));
        let Fields { mut given, shown, verdict } = Fields::new()
            .with("name", label(&mut rng))
            .with("project_id", project(&mut rng, &other, Value::Null))
            .with("expires_at", expiry);
        given["scopes"] = asked;
        let of_expiry = if is_open { Verdict::Either } else { Verdict::Accept };
        let verdict = verdict.max(of_expiry).max(Verdict::accept_if(are_known));

        if let Some(created) = run.submit(("POST", "/v1/keys"), given, verdict).await {
            let listed = run.get("/v1/keys").await.expect(200).entries()[0].clone();
            assert_shows(&listed, &shown);
            assert_shows(&created.json, &listed);
            assert_eq!(scopes_of(&listed), scopes);

            let holder = run.with_key(&text(&created["key"]));
            let has_expired = shown["expires_at"] == "1970-01-01T00:00:00Z";
            for (scope, list) in SCOPES {
                let Some(list) = list else { continue };
                let status = if scopes.contains(scope) { 200 } else { 403 };
                holder.get(list).await.expect(if has_expired { 401 } else { status });
            }
            run.delete(&format!("/v1/keys/{}", text(&created["id"]))).await.expect(204);
            holder.get("/v1/triggers").await.expect(401);
        }
        assert_eq!(run.all("/v1/keys?limit=100").await, before);
    }
    run.finish();
}

#[tokio::test]
async fn an_accepted_portal_link_opens_its_project_until_it_expires() {
    let (run, mut rng) = (Run::without_workers().await, Rng::with_seed(3));
    let (other, _) = run.in_new_project().await;
    for _ in 0..32 {
        let (asked, scopes, are_known) = scopes(&mut rng);
        let lives = [None, Some(0), Some(1), Some(604_799), Some(604_800), Some(604_800)];
        let life = if one_in(&mut rng, 6) {
            Some(pick(&mut rng, &[604_801, u64::MAX]))
        } else {
            pick(&mut rng, &lives)
        };
        let project = project(&mut rng, &other, json!(run.credentials.project_id));
        let Fields { mut given, shown, verdict } = Fields::new().with("project_id", project);
        (given["scopes"], given["expires_in"]) = (asked, json!(life));
        let (life, can_read) =
            (life.unwrap_or(3600), scopes.iter().any(|one| one.ends_with(":read")));
        let is_valid = are_known && can_read && (1..=604_800).contains(&life);
        let verdict = verdict.max(Verdict::accept_if(is_valid));

        let (stored, asked_at) = (stored_links(&run), run.clock.now());
        let Some(link) = run.submit(("POST", "/v1/portal-links"), given, verdict).await else {
            assert_eq!(stored_links(&run), stored);
            continue;
        };
        assert_eq!(stored_links(&run), stored + 1);
        assert_shows(&link.json, &shown);
        assert_eq!(scopes_of(&link.json), scopes);
        let shown_life = moment(&link["expires_at"]).seconds() - asked_at.seconds();
        assert!((life..=life + 1).contains(&shown_life), "it lasts {shown_life} seconds");

        let (browser, url) = (Api::new(""), text(&link["url"]));
        let entered = browser.get(&url).await.expect(303);
        let cookie = entered.headers["set-cookie"].to_str().unwrap().split(';').next().unwrap();
        let home = Api::new(&run.url).with_header("cookie", cookie).get("/dashboard").await;
        let location = home.expect(303).headers["location"].to_str().unwrap().to_owned();
        assert!(location.contains(&text(&link["project_id"])), "{location}");
        run.clock.advance(seconds(life));
        browser.get(&url).await.expect(401);
    }
    run.finish();
}

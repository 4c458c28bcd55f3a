//! Signing in, and how long that lasts.

use hookline_tests::*;
use serde_json::json;

use super::{Browser, between, header};
use crate::{UNUSED, seconds};

#[tokio::test]
async fn a_session_is_a_guarded_cookie_that_ends_with_its_hour_its_key_or_signing_out() {
    let hookline = Hookline::start().await;
    let made = hookline.post("/v1/keys", json!({"name": "n", "scopes": ["triggers:read"]})).await;
    let (key, nobody) = (text(&made["key"]), Api::new(&hookline.url));
    let signed_in = nobody.send("POST", "/dashboard/sign-in", format!("key={key}")).await;
    let cookie = header(&signed_in, "set-cookie");
    assert!(
        ["HttpOnly", "SameSite=Lax", "Path=/dashboard", "Max-Age=3"]
            .iter()
            .all(|part| cookie.contains(part)),
        "{cookie}"
    );
    assert!(
        !cookie.contains(&key[9..])
            && !json!(hookline.items()).to_string().contains(&between(&cookie, "=", ";"))
    );
    assert!(header(&signed_in, "content-security-policy").starts_with("default-src 'none'"));
    let wrong = nobody
        .send("POST", "/dashboard/sign-in", format!("key=csk_live_{}", "a".repeat(32)))
        .await
        .expect(401);
    assert!(wrong.text.contains("unknown or revoked") && !wrong.headers.contains_key("set-cookie"));

    let live = &hookline.credentials.live_key;
    let [revoked, left, aged] = [
        Browser::after(&hookline, signed_in).await,
        Browser::with_key(&hookline, live).await,
        Browser::with_key(&hookline, live).await,
    ];
    hookline.delete(&format!("/v1/keys/{}", text(&made["id"]))).await.expect(204);
    left.submit("/sign-out", "").await.expect(303);
    assert_eq!(
        [revoked.is_signed_in().await, left.is_signed_in().await, aged.is_signed_in().await],
        [false, false, true]
    );
    hookline.clock.advance(seconds(3600));
    assert!(header(&aged.open("").await, "location").starts_with("/dashboard/sign-in?"));
}

#[tokio::test]
async fn a_post_from_another_site_or_session_does_nothing() {
    let hookline = Hookline::start().await;
    let (trigger, key) =
        (hookline.subscribe(UNUSED, json!({})).await, &hookline.credentials.live_key);
    let (browser, other) =
        (Browser::with_key(&hookline, key).await, Browser::with_key(&hookline, key).await);
    let (path, form) = (
        format!("{}/triggers/{}/delete", browser.base, trigger.id),
        format!("form_token={}", browser.form_token),
    );
    browser.send("POST", &path, "").await.expect(403);
    other.send("POST", &path, form.clone()).await.expect(403);
    browser.get(&format!("{path}?{form}")).await.expect(405);
    for (name, value) in [("origin", "https://elsewhere.test"), ("sec-fetch-site", "same-site")] {
        browser.with_header(name, value).send("POST", &path, form.clone()).await.expect(403);
        browser
            .with_header(name, value)
            .send("POST", "/dashboard/sign-in", format!("key={key}"))
            .await
            .expect(403);
    }
    trigger.read().await;
    browser.with_header("origin", &hookline.url).send("POST", &path, form).await.expect(303);
    hookline.get(&trigger.path).await.expect(404);
}

#[tokio::test]
async fn after_a_portal_a_visitor_is_asked_for_no_key_and_an_owner_can_sign_in_again() {
    let hookline = Hookline::start().await;
    let link =
        text(&hookline.post("/v1/portal-links", json!({})).await["url"]).replace(&hookline.url, "");
    let owner = Browser::with_key(&hookline, &hookline.credentials.live_key).await;
    for (browser, is_asked) in [(&Api::new(&hookline.url), false), (&owner.api, true)] {
        let entered = browser.get(&link).await.expect(303);
        let cookies = entered
            .headers
            .get_all("set-cookie")
            .into_iter()
            .map(|one| between(one.to_str().unwrap(), "", ";"));
        let lasting =
            Vec::from_iter(cookies.filter(|one| !one.starts_with("hookline_session"))).join("; ");
        let later = Api::new(&hookline.url).with_header("cookie", &lasting).get("/dashboard").await;
        assert_eq!(later.text.contains("API key"), is_asked);
    }
}

#[tokio::test]
async fn a_deep_link_survives_signing_in_and_leads_to_no_other_site() {
    let hookline = Hookline::start().await;
    let (nobody, key) = (Api::new(&hookline.url), &hookline.credentials.live_key);
    let page = format!("/dashboard/{}/events?tag=a%20b", hookline.credentials.project_id);
    let sign_in = header(&nobody.get(&page).await, "location");
    for (next, lands) in [
        (sign_in.split_once("?next=").unwrap().1, page.as_str()),
        ("https://elsewhere.test/dashboard/", "/dashboard"),
        ("/dashboard/..//elsewhere.test", "/dashboard"),
    ] {
        let signed_in =
            nobody.send("POST", "/dashboard/sign-in", format!("key={key}&next={next}")).await;
        assert_eq!(header(&signed_in, "location"), lands);
    }
}

#[tokio::test]
async fn a_portal_link_does_no_more_than_its_key_and_its_sessions_end_with_it() {
    let hookline = Hookline::start().await;
    let (project, _) = hookline.in_new_project().await;
    let maker = hookline.with_new_key(json!({"name": "n", "scopes": ["triggers:read", "triggers:write", "admin"], "project_id": project})).await;
    for (fields, status, words) in [
        (json!({"scopes": ["events:read"]}), 403, "lacks events:read"),
        (json!({"project_id": hookline.credentials.project_id}), 404, "project"),
        (json!({"expires_in": 604_801}), 400, "expires_in"),
        (json!({"scopes": ["triggers:write"]}), 400, "show nothing"),
    ] {
        assert!(maker.post("/v1/portal-links", fields).await.expect(status).text.contains(words));
    }
    let link = maker.post("/v1/portal-links", json!({"expires_in": 60})).await;
    let link = link.expect_fields(
        json!({"project_id": project, "scopes": ["triggers:read", "triggers:write"]}),
    );
    let (browser, token) = (
        Browser::with_link(&hookline, &link["url"]).await,
        between(&(text(&link["url"]) + "&"), "link=", "&"),
    );
    hookline.with_key(&token).get("/v1/keys").await.expect(403);
    Api::new(&hookline.url)
        .with_header("cookie", &format!("hookline_session={token}"))
        .get(&browser.base)
        .await
        .expect(303);
    assert!(browser.is_signed_in().await);
    hookline.clock.advance(seconds(60));
    assert!(
        !browser.is_signed_in().await
            && Api::new("").get(&text(&link["url"])).await.expect(401).text.contains("expired")
    );
}

#[tokio::test]
async fn a_key_or_a_link_begins_at_most_sixty_sessions_in_a_minute() {
    let hookline = Setup::default().serve().await;
    let link = async || text(&hookline.post("/v1/portal-links", json!({})).await["url"]);
    let (url, other_url, browser) = (link().await, link().await, Api::new(""));
    let (form, key) = (
        format!("{}/dashboard/sign-in", hookline.url),
        format!("key={}", hookline.credentials.live_key),
    );
    for (method, url, body) in [("GET", &url, ""), ("POST", &form, &key)] {
        let sessions = || hookline.items().iter().filter(|item| kind_of(item) == "pass").count();
        let before = sessions();
        for _ in 0..60 {
            browser.send(method, url, body).await.expect(303);
        }
        let refused = browser.send(method, url, body).await.expect(429);
        assert!(refused.text.contains("wait a minute"), "{}", refused.text);
        assert!(refused.headers.contains_key("retry-after"));
        assert_eq!(sessions(), before + 60);
    }
    browser.get(&other_url).await.expect(303);
    hookline.clock.advance(seconds(60));
    browser.get(&url).await.expect(303);
}

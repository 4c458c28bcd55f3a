//! Every page and form, for each visitor who must not pass. The routes come from the router.

use hookline_tests::*;
use serde_json::json;

use super::{Browser, between};

/// Each page and form of the router, with the ids of one trigger and what it has.
async fn every_route(
    hookline: &Hookline,
    receiver: &Receiver,
) -> Vec<(&'static str, String, bool)> {
    let trigger = hookline
        .subscribe(&receiver.url, json!({"name": "Ours alone", "retry_schedule": []}))
        .await;
    let ids = [
        ("/events/", hookline.publish("payment.confirmed").await),
        ("/deliveries/", text(&hookline.only_delivery(&trigger).await["id"])),
        (
            "/jobs/",
            text(
                &trigger.act("recover", json!({"from": "2020-01-01", "include": "missing"})).await
                    ["id"],
            ),
        ),
        ("/connections/", hookline.connect("asaas", json!({"name": "Ours alone"})).await.id),
        ("/triggers/", trigger.id),
    ];
    routes_between("let of_project", ".route(\"/{*rest}", &ids)
}

/// The routes in a part of the router's source: each method, its path, and whether that has an id.
fn routes_between(
    start: &str,
    end: &str,
    ids: &[(&str, String)],
) -> Vec<(&'static str, String, bool)> {
    let (router, mut routes) = (repository_file("functions/dashboard/src/lib.rs"), Vec::new());
    for route in between(&router, start, end)
        .split(".route(\"")
        .skip(1)
        .filter(|route| !route.contains("sign_out"))
    {
        let pattern = between(route, "", "\"");
        let path = ids.iter().fold(pattern.clone(), |path, (place, id)| {
            path.replace(&format!("{place}{{id}}"), &format!("{place}{id}"))
        });
        let methods = [("GET", "get("), ("POST", "post(")]
            .into_iter()
            .filter(|(_, call)| route.contains(call));
        routes.extend(
            methods.map(|(method, _)| {
                (method, path.trim_end_matches('/').to_owned(), path != pattern)
            }),
        );
    }
    routes
}

#[tokio::test]
async fn no_page_or_form_reaches_past_its_project_or_its_scopes() {
    let (hookline, receiver) = (Hookline::start().await, Receiver::answering(500).await);
    let routes = every_route(&hookline, &receiver).await;
    let (project, _) = hookline.in_new_project().await;
    let link = async |fields| {
        Browser::with_link(
            &hookline,
            &hookline.post("/v1/portal-links", fields).await.expect(201)["url"],
        )
        .await
    };
    let customer =
        link(json!({"project_id": project, "scopes": hookline_domain::account::Scope::ALL})).await;
    let reader =
        link(json!({"scopes": ["triggers:read", "events:read", "connections:read"]})).await;
    let (blind, sandbox) = (
        link(json!({"scopes": ["connections:read"]})).await,
        Browser::with_key(&hookline, &hookline.credentials.test_key).await,
    );
    let trespasser = Browser {
        base: reader.base.clone(),
        api: customer.api.clone(),
        form_token: customer.form_token.clone(),
    };
    assert!(
        routes.len() > 20
            && !customer.open("").await.text.contains(hookline.credentials.project_id.as_str())
    );
    for (method, path, names_ours) in routes {
        let ask = async |browser: &Browser| {
            if method == "GET" {
                browser.open(&path).await
            } else {
                browser
                    .submit(&path, "status=paused&name=n&events=*&webhook_url=http://127.0.0.1:9")
                    .await
            }
        };
        let writes =
            method == "POST" || ["/new", "/edit", "/preview"].iter().any(|end| path.ends_with(end));
        assert_eq!(ask(&reader).await.status, if writes { 403 } else { 200 }, "{method} {path}");
        assert_eq!(ask(&trespasser).await.status, 404, "{method} {path}");
        assert!(
            ask(&blind).await.status == 403
                || ["", "/search"].contains(&&*path)
                || path.starts_with("/connections"),
            "{method} {path}"
        );
        for stranger in [&customer, &sandbox] {
            let reply = ask(stranger).await;
            assert!(
                (reply.status == 404) == names_ours && !reply.text.contains("Ours alone"),
                "{method} {path}: {}",
                reply.status
            );
        }
    }
    hookline.settle().await;
    assert_eq!(receiver.count(), 1);
}

#[tokio::test]
async fn no_page_that_administers_is_open_to_a_portal_or_to_a_key_without_its_scope() {
    let hookline = Hookline::start().await;
    let link = hookline
        .post("/v1/portal-links", json!({"scopes": hookline_domain::account::Scope::ALL}))
        .await;
    let key = hookline.post("/v1/keys", json!({"name": "n", "scopes": ["connections:read"]})).await;
    let visitor = Browser::with_link(&hookline, &link["url"]).await;
    let blind = Browser::with_key(&hookline, &text(&key["key"])).await;
    hookline.post("/v1/event-types", json!({"name": "our.own"})).await.expect(201);
    let ids = [
        ("/events/", hookline.publish("our.own").await),
        ("/portal-links/", text(&link["id"])),
        ("/projects/", hookline.in_new_project().await.0),
        ("/event-types/", "our.own".into()),
        ("/keys/", text(&key["id"])),
    ];
    let routes = routes_between("fn of_owner", ".route_layer", &ids);
    assert!(routes.len() > 20);
    for (method, path, _) in routes {
        let ask = async |browser: &Browser| match method {
            "GET" => browser.open(&path).await.status,
            _ => browser.submit(&path, "name=n").await.status,
        };
        assert_eq!(ask(&visitor).await, 403, "{method} {path}");
        assert_eq!(
            ask(&blind).await,
            if path == "/projects" { 200 } else { 403 },
            "{method} {path}"
        );
    }
}

//! Every route, with every key that must not pass. The routes come from the router, so a new one
//! fails here until it has a rule.

use hookline_domain::{account::Scope, value::Label};
use hookline_tests::*;
use serde_json::{Value, json};

use crate::UNUSED;

/// The scope that each operation needs.
const RULES: [(&str, &str); 7] = [
    (
        "triggers:read",
        "list_triggers get_trigger list_webhooks get_webhook list_webhook_endpoints get_webhook_endpoint \
         list_deliveries get_delivery get_trigger_delivery list_dead_letters get_job",
    ),
    (
        "triggers:write",
        "create_trigger update_trigger delete_trigger rotate_trigger_secret test_fire_trigger create_webhook update_webhook \
         delete_webhook create_webhook_endpoint update_webhook_endpoint delete_webhook_endpoint redeliver recover_deliveries \
         retry_pending_deliveries cancel_job create_portal_link preview_event",
    ),
    ("events:read", "list_events get_event"),
    ("events:write", "publish_event publish_batch replay_event"),
    ("connections:read", "list_connections get_connection list_connection_requests list_providers"),
    ("connections:write", "create_connection update_connection delete_connection"),
    (
        "admin",
        "create_key list_keys revoke_key create_project list_projects register_event_type list_event_types delete_event_type",
    ),
];

/// The operations that take a key, each with its scope. A provider's route has its connection's
/// check instead.
fn ruled() -> Vec<(Operation, &'static str)> {
    let with_scope = |operation: Operation| {
        let rule = RULES.into_iter().find(|(_, ids)| ids.split(' ').any(|id| id == operation.id()));
        let (scope, _) = rule.unwrap_or_else(|| panic!("{} has no rule", operation.id()));
        (operation, scope)
    };
    Operation::all()
        .into_iter()
        .filter(|operation| operation.id() != "receive_provider_webhook")
        .map(with_scope)
        .collect()
}

#[tokio::test]
async fn each_route_needs_its_own_scope_and_no_other() {
    let hookline = Hookline::start().await;
    for (operation, needed) in ruled() {
        assert_eq!(operation.json["security"], json!([{"key": [needed]}]));
        let call = async |api: Api| {
            api.send(&operation.method, &operation.path.replace(['{', '}'], ""), "").await
        };
        let with = async |has: fn(&str, &str) -> bool| {
            let scopes =
                Vec::from_iter(Scope::ALL.iter().filter(|scope| has(scope.as_str(), needed)));
            hookline.with_new_key(json!({"name": "n", "scopes": scopes})).await
        };
        call(Api::new(&hookline.url)).await.expect(401);
        call(with(|scope, needed| scope != needed).await).await.expect_error(
            403,
            "forbidden",
            needed,
        );
        let reply = call(with(|scope, needed| scope == needed).await).await;
        assert!([200, 400, 404].contains(&reply.status), "{}: {}", operation.id(), reply.text);
    }
}

/// A body that the operation takes.
fn body(operation: &Operation) -> Value {
    let event = json!({"type": "payment.confirmed", "data": 1});
    match operation.id().as_str() {
        "create_trigger" => json!({"name": "n", "event": "invoice.paid", "webhook_url": UNUSED}),
        "create_webhook" => json!({"events": ["invoice.created"], "url": UNUSED}),
        "create_webhook_endpoint" => json!({"events": ["invoice.rejected"], "url": UNUSED}),
        "create_connection" => {
            json!({"server_id": "asaas", "credentials": {"secret": Connected::SECRET}})
        }
        "create_key" => json!({"name": "n", "scopes": ["admin"]}),
        "create_project" | "register_event_type" => json!({"name": "their.own"}),
        "recover_deliveries" => json!({"from": "2020-01-01"}),
        "publish_event" => event,
        "publish_batch" => json!({"events": [event]}),
        _ => json!({}),
    }
}

#[tokio::test]
async fn no_route_shows_or_touches_what_is_another_orgs_projects_or_environments() {
    let (hookline, receiver) = (Hookline::start().await, Receiver::answering(500).await);
    let trigger = hookline.subscribe(&receiver.url, json!({"retry_schedule": [3600]})).await;
    let event = hookline.publish("payment.confirmed").await;
    let delivery = text(&hookline.only_delivery(&trigger).await["id"]);
    hookline.post("/v1/event-types", json!({"name": "our.own"})).await.expect(201);
    let owned = [
        ("/v1/triggers/{id}", trigger.id.clone()),
        ("/v1/webhooks/{id}", trigger.id.clone()),
        ("/v1/webhook_endpoints/{id}", trigger.id.clone()),
        ("/{did}", delivery),
        ("/v1/events/{id}", event),
        (
            "/v1/jobs/{id}",
            text(&trigger.act("recover", json!({"from": "2020-01-01"})).await["job_id"]),
        ),
        ("/v1/connections/{id}", hookline.connect("asaas", json!({})).await.id),
        ("/v1/keys/{id}", hookline.get("/v1/keys").await.column("id").remove(0)),
        ("/v1/event-types/{name}", "our.own".into()),
    ];
    let tenant = hookline.tenant().to_string();
    let items = || {
        Vec::from_iter(
            hookline.items().into_iter().filter(|item| item.to_string().contains(&tenant)),
        )
    };
    let before = items();

    let other_org =
        hookline.local.service.accounts().create_org(Label::clipped("other")).await.unwrap();
    let bound =
        json!({"name": "n", "scopes": Scope::ALL, "project_id": hookline.in_new_project().await.0});
    let strangers = [
        ("org", hookline.with_key(other_org.live.token.expose())),
        ("project", hookline.with_new_key(bound).await),
        ("environment", hookline.sandbox()),
    ];
    for (other, api) in strangers {
        // An org's projects and environments share its event types.
        for (operation, _) in ruled()
            .into_iter()
            .filter(|(one, _)| other == "org" || !one.path.contains("event-types"))
        {
            let fill = |path: String, (place, id): &(&str, String)| {
                path.replace(place, &format!("{}/{id}", place.rsplit_once('/').unwrap().0))
            };
            let (path, about) = (
                owned.iter().fold(operation.path.clone(), fill),
                format!("{} from another {other}", operation.id()),
            );
            assert!(!path.contains('{'), "{about}: nothing is owned at {path}");
            let reply = api.send(&operation.method, &path, body(&operation).to_string()).await;
            if path != operation.path {
                reply.expect_error(404, "not_found", "there is no");
            } else {
                assert!(
                    reply.status < 300 || operation.id() == "create_project",
                    "{about}: {}",
                    reply.text
                );
                assert!(
                    owned.iter().all(|(_, id)| !reply.text.contains(id)),
                    "{about}: {}",
                    reply.text
                );
            }
            if other != "environment" {
                let trespasser =
                    api.with_header("x-codespar-project", hookline.credentials.project_id.as_str());
                trespasser
                    .send(&operation.method, &path, body(&operation).to_string())
                    .await
                    .expect_error(404, "not_found", "no project");
            }
        }
    }
    hookline.settle().await;
    assert!(items() == before && receiver.count() == 1);
    hookline.get("/v1/event-types").await.expect_fields(json!({"total": 1}));
}

//! Deliveries across triggers, and failures across customers.

use hookline_tests::*;
use serde_json::json;

use super::{PAID, bound_to, customer, visitor_of};
use crate::seconds;

#[tokio::test]
async fn a_projects_deliveries_are_listed_across_triggers_by_each_filter_and_in_pages() {
    let hookline = Hookline::start().await;
    let mut triggers = Vec::new();
    for (status, fields) in [
        (200, json!({})),
        (500, json!({"retry_schedule": [3600]})),
        (500, json!({"retry_schedule": []})),
        (200, json!({"status": "paused"})),
    ] {
        let trigger = hookline.subscribe(&Receiver::answering(status).await.url, fields).await;
        trigger.edit(json!({"event": "*"})).await;
        triggers.push(trigger);
    }
    hookline.pass(seconds(1)).await;
    hookline.publish_many(PAID, 3).await;
    hookline.pass(seconds(60)).await;
    let since = hookline.local.service.now();
    let newest = hookline.publish("invoice.paid").await;
    hookline.settle().await;
    hookline.delete(&triggers[0].path).await.expect(204);

    let listed = async |query: &str| hookline.all(&format!("/v1/deliveries?limit=3&{query}")).await;
    let all = listed("").await;
    assert_eq!(
        std::collections::BTreeSet::from_iter(all.iter().map(|one| text(&one["id"]))).len(),
        16
    );
    assert!(all.len() == 16 && all[..4].iter().all(|one| one["event_id"] == newest));
    assert_eq!(all[0]["project_id"], hookline.credentials.project_id.as_str());
    for (status, trigger) in
        ["succeeded", "failed", "dead_lettered", "pending"].iter().zip(&triggers)
    {
        let own = format!("trigger_id={}", trigger.id);
        for (query, count) in [
            (format!("status={status}"), 4),
            (format!("status={status}&event=payment.*"), 3),
            (format!("status={status}&from={since}"), 1),
            (format!("{own}&event=invoice.paid"), 1),
            (own, 4),
        ] {
            let found = listed(&query).await;
            assert!(
                found.len() == count && found.iter().all(|one| one["trigger_id"] == trigger.id),
                "{query}: {found:?}"
            );
        }
    }
}

#[tokio::test]
async fn only_an_unbound_key_sees_every_customers_failures_and_only_in_its_own_environment() {
    let (hookline, receiver) = (Hookline::start().await, Receiver::answering(500).await);
    let mut failing = Vec::new();
    for (api, name, waits) in [
        (&*hookline, "a", vec![]),
        (&hookline, "b", vec![3600]),
        (&hookline.sandbox(), "c", vec![]),
    ] {
        let (project, api) = customer(api, name).await;
        failing
            .push((project, api.subscribe(&receiver.url, json!({"retry_schedule": waits})).await));
        api.publish(PAID).await;
    }
    hookline.settle().await;
    let [dead, failed, triggers] =
        ["deliveries?status=dead_lettered", "deliveries?status=failed", "triggers?health=failing"]
            .map(|list| format!("/v1/{list}&all_projects=true"));
    let projects = async |path: &str| {
        let mut found = hookline.get(path).await.expect(200).column("project_id");
        found.sort_by_key(|project| *project != failing[0].0);
        found
    };
    let [a, b] = [0, 1].map(|which| failing[which].0.as_str());
    assert_eq!(
        [projects(&dead).await, projects(&failed).await, projects(&triggers).await],
        [&[a][..], &[b], &[a, b]]
    );
    for api in [bound_to(&hookline, "a").await, visitor_of(&hookline, "a").await] {
        for path in [&dead, &failed, &triggers, "/v1/events?tag=t&all_projects=true"] {
            api.get(path).await.expect(403);
        }
        assert_eq!(api.get("/v1/triggers?health=failing").await.column("project_id"), [a]);
    }

    receiver.now_answer(Answer::Status(200));
    hookline.pass(seconds(3602)).await;
    assert_eq!(projects(&triggers).await, [a]);
    hookline.delete("/v1/projects/a").await.expect(202);
    assert!(projects(&triggers).await.is_empty() && projects(&dead).await.is_empty());
}

#[tokio::test]
async fn one_trigger_hears_of_every_customer_and_no_customer_sees_it() {
    let (hookline, operator) = (Hookline::start().await, Receiver::answering(200).await);
    let fields = json!({"name": "n", "event": "hookline.*", "webhook_url": operator.url, "all_projects": true});
    let (project, api) = customer(&hookline, "a").await;
    let watcher =
        Subscribed::new(&api, &api.post("/v1/triggers", fields.clone()).await.expect(201).json);
    let broken = Receiver::answering(500).await;
    for api in [&api, &hookline.sandbox()] {
        api.subscribe(&broken.url, json!({"retry_schedule": []})).await;
        api.publish(PAID).await;
    }
    let delivery = hookline.only_delivery(&watcher).await;
    let heard = operator.request(1).await;
    assert!(heard.has_codespar_signature(&watcher.secret) && operator.count() == 1);
    assert_eq!(
        [&heard.json()["data"]["project_id"], &heard.json()["data"]["external_id"]],
        [&project, "a"]
    );
    assert_eq!(hookline.get("/v1/triggers").await.column("id"), [&*watcher.id]);

    let default = hookline.credentials.project_id.as_str();
    let paths = [
        watcher.path.clone(),
        format!("/v1/deliveries/{}", text(&delivery["id"])),
        format!("/v1/events/{}", text(&delivery["event_id"])),
    ];
    for own in ["a", default] {
        for stranger in [bound_to(&hookline, own).await, visitor_of(&hookline, own).await] {
            stranger.post("/v1/triggers", fields.clone()).await.expect(403);
            stranger.delete(&watcher.path).await.expect(404);
            for path in &paths {
                stranger.get(path).await.expect(404);
            }
            for list in ["/v1/triggers", "/v1/deliveries"] {
                assert!(!stranger.get(list).await.expect(200).text.contains(&watcher.id));
            }
            stranger
                .with_header("hookline-project", "prj_0000000000000000")
                .get("/v1/triggers")
                .await
                .expect(404);
        }
    }
    hookline.delete(&watcher.path).await.expect(204);
}

#[tokio::test]
async fn the_list_across_triggers_misses_and_repeats_nothing_of_a_wide_event() {
    let hookline = Hookline::start().await;
    let first = hookline.subscribe(crate::UNUSED, json!({"status": "paused"})).await;
    for item in [hookline.item("trg#"), hookline.item("sub#")] {
        hookline.put_items((1..230).map(|n| replaced(&item, &first.id, &format!("trg_{n:016}"))));
    }
    hookline.publish_many(PAID, 2).await;
    hookline.settle().await;
    let listed = hookline.all("/v1/deliveries?limit=70").await;
    let distinct = std::collections::BTreeSet::from_iter(listed.iter().map(|one| text(&one["id"])));
    assert_eq!([listed.len(), distinct.len()], [460, 460]);
}

//! Finding events by their tags.

use hookline_tests::*;
use serde_json::{Value, json};

use super::{PAID, customer};
use crate::seconds;

async fn publish(api: &Api, tags: Value) -> String {
    let reply = api.post("/v1/events", json!({"type": PAID, "data": 1, "tags": tags})).await;
    text(&reply.expect(202)["id"])
}

#[tokio::test]
async fn a_tag_finds_its_events_in_one_project_or_all_and_reads_no_others() {
    let hookline = Setup::default().serve().await;
    let ((_, a), (_, b)) = (customer(&hookline, "a").await, customer(&hookline, "b").await);
    let mut ids = Vec::new();
    for (api, tags) in [
        (&a, json!(["order 1042", "é#/"])),
        (&b, json!(["order 1042"])),
        (&hookline.sandbox(), json!(["order 1042"])),
    ] {
        ids.push(publish(api, tags).await);
        hookline.clock.advance(seconds(1));
    }
    a.publish_many(PAID, 100).await;
    hookline.taps.take_usage();
    let found = async |api: &Api, query: &str| {
        api.get(&format!("/v1/events?{query}")).await.expect(200).column("id")
    };
    assert_eq!(found(&a, "tag=order+1042").await, [&*ids[0]]);
    assert_eq!(found(&a, "tag=%C3%A9%23/").await, [&*ids[0]]);
    assert_eq!(found(&hookline, "tag=order+1042&all_projects=true").await, [&*ids[1], &*ids[0]]);
    assert!(
        found(&a, "tag=order").await.is_empty()
            && found(&a, "tag=order+1042&type=invoice.*").await.is_empty()
    );
    assert!(hookline.taps.take_usage().items_queried < 20);
    a.get(&format!("/v1/events/{}", ids[0]))
        .await
        .expect_fields(json!({"tags": ["order 1042", "é#/"]}));
}

#[tokio::test]
async fn an_event_without_tags_is_one_write_unit() {
    let hookline = Setup::default().serve().await;
    let before = hookline.taps.write_units();
    publish(&hookline, json!([])).await;
    hookline.publish(PAID).await;
    assert_eq!(hookline.taps.write_units() - before, 2);
}

#[tokio::test]
async fn a_providers_event_is_tagged_with_its_resource_and_its_reference() {
    let hookline = Hookline::start().await;
    let payment = json!({"id": "pay_1", "value": 1, "externalReference": "order-7"});
    let notice = Sent::new(json!({"id": "1", "event": "PAYMENT_RECEIVED", "payment": payment}));
    let connection = hookline.connect("asaas", json!({})).await;
    let events = connection.events_of(&notice.with("asaas-access-token", Connected::SECRET)).await;
    for tag in ["pay_1", "order-7"] {
        let found = hookline.get(&format!("/v1/events?tag={tag}")).await;
        assert_eq!(found.column("id"), [text(&events[0]["id"])]);
    }
}

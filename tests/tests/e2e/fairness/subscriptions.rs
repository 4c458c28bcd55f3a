//! Fan-out's reads do not grow with a tenant's past edits.

use hookline_domain::value::{Moment, days};
use hookline_tests::*;
use serde_json::json;

use super::{PAID, count_of, read_stream, subscribe_many};
use crate::{UNUSED, seconds};

/// Publishes an event and fans it out, and counts the items that fan-out queried.
async fn items_for_an_event(hookline: &Hookline) -> u64 {
    hookline.publish(PAID).await;
    hookline.taps.take_usage();
    read_stream(hookline).await;
    hookline.local.stream.checkpoint(1);
    hookline.taps.take_usage().items_queried
}

#[tokio::test]
async fn subscriptions_that_ended_over_a_day_ago_are_no_longer_read() {
    let hookline = Setup::default().serve().await;
    let trigger = hookline.subscribe(UNUSED, json!({})).await;
    for n in 0..40 {
        hookline.clock.advance(seconds(1));
        trigger.edit(json!({"filter": {"type": [PAID, n.to_string()]}})).await;
    }
    let mut counts = Vec::new();
    for wait in [seconds(23 * 3600), seconds(0), seconds(2 * 3600), seconds(0), seconds(0)] {
        hookline.clock.advance(wait);
        counts.push(items_for_an_event(&hookline).await);
    }
    assert_eq!((counts, count_of(&hookline, "dlv")), (vec![41, 41, 41, 16, 1], 5));
}

/// An event that was not fanned out. Every second of its triggers was then changed not to want it,
/// and the subscriptions that this ended are archived.
async fn old_event(hookline: &Hookline, count: usize) -> String {
    let triggers = subscribe_many(hookline, UNUSED, count, json!({})).await;
    hookline.clock.advance(seconds(1));
    let event = hookline.publish(PAID).await;
    hookline.local.stream.checkpoint(1);
    hookline.clock.advance(seconds(1));
    for trigger in triggers.iter().step_by(2) {
        trigger.edit(json!({"event": "invoice.paid"})).await;
    }
    hookline.clock.advance(days(1) + seconds(1));
    items_for_an_event(hookline).await;
    event
}

#[tokio::test]
async fn an_old_event_still_matches_as_of_its_acceptance_and_lists_those_deliveries() {
    let hookline = Setup::default().serve().await;
    let event = old_event(&hookline, 10).await;
    assert_eq!(count_of(&hookline, "archived"), 5);
    let service = &hookline.local.service;
    assert_eq!(service.repairs().run(Moment::EPOCH).await.unwrap().created, 10);
    let shown = hookline.get(&format!("/v1/events/{event}")).await;
    assert_eq!(shown["deliveries"].as_array().unwrap().len(), 10);

    let (event, _) =
        service.history().event(&hookline.tenant(), event.parse().unwrap()).await.unwrap();
    let mut request = hookline_platform::table::PageRequest { limit: 3, ..Default::default() };
    let mut sizes = Vec::new();
    while sizes.is_empty() || request.after.is_some() {
        let page = service.table.page_subscribers(&event, &request).await.unwrap();
        sizes.push(page.entries.len());
        request.after = page.next;
    }
    assert_eq!(sizes, [3, 3, 3, 1]);
}

#[tokio::test]
async fn an_old_event_that_takes_several_steps_misses_no_archived_subscription() {
    let hookline = Setup::default().serve().await;
    old_event(&hookline, 2).await;
    let kept = hookline.items().into_iter().find(|item| kind_of(item) == "archived");
    let id = text(&kept.unwrap()["trigger"]["S"]);
    for item in hookline.items().iter().filter(|item| text(&item["sk"]["S"]).contains(&id)) {
        hookline.put_items((0..600).map(|n| replaced(item, &id, &format!("trg_{n:016}"))));
    }
    let repaired = hookline.local.service.repairs().run(Moment::EPOCH).await.unwrap();
    assert_eq!(repaired.created, 602);
}

#[tokio::test]
async fn a_subscription_that_cannot_be_archived_stays_and_its_event_is_fanned_out() {
    let hookline = Setup::default().serve().await;
    hookline.taps.inject(Effect::Fail, usize::MAX, "PutItem", "archived#");
    old_event(&hookline, 2).await;
    let counts = ["sub", "archived", "dlv"].map(|kind| count_of(&hookline, kind));
    assert_eq!(counts, [3, 0, 1]);
}

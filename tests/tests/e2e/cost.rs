//! What DynamoDB would bill, counted from what the SDK sends.

use aws_lambda_events::sqs::SqsEvent;
use hookline_domain::delivery::GRACE;
use hookline_tests::*;
use serde_json::{Value, json};
use tokio::time::Instant;

use crate::{UNUSED, seconds};

fn event() -> Value {
    json!({"type": "payment.confirmed", "server_id": "asaas", "data": {"padding": "x".repeat(486)}})
}

#[derive(Clone, Copy)]
enum Way {
    Plain,
    WithKey,
    BySvix,
}

/// The write units for each of `count` events, from publishing to the deletion of any receipt.
/// The handlers are called as Lambda would, so that every batch is as full as `count` allows.
async fn units_for_each(count: usize, way: Way, has_fast_path: bool) -> f64 {
    assert_eq!(event()["data"].to_string().len(), 500);
    let (hookline, receiver) = (
        Setup::default().serve().await,
        Receiver::start(Answer::with(200, "", r#"{"ok":true}"#)).await,
    );
    let trigger = hookline.subscribe(&receiver.url, json!({})).await;
    hookline.clock.advance(GRACE);
    if !has_fast_path {
        hookline.taps.close_express_queue();
    }
    let queued = hookline.taps.divert_messages::<Value>();
    let (service, before) = (&hookline.local.service, hookline.taps.write_units());
    for n in 0..count {
        let with_key = hookline.with_header("idempotency-key", &n.to_string());
        let message = json!({"eventType": event()["type"], "payload": event()["data"]});
        let app = format!("/api/v1/app/app_{}/msg", hookline.credentials.project_id.body());
        let published = match way {
            Way::Plain => hookline.post("/v1/events", event()).await,
            Way::WithKey => with_key.post("/v1/events", event()).await,
            Way::BySvix => with_key.post(&app, message).await,
        };
        published.expect(202);
    }

    let send_all = async || {
        for batch in Vec::from_iter(queued.try_iter()) {
            let records = Vec::from_iter(
                batch.iter().map(|wake| json!({"messageId": "m", "body": wake.to_string()})),
            );
            let event: SqsEvent = serde_json::from_value(json!({"Records": records})).unwrap();
            assert_eq!(hookline_sender::handle(service, event).await.batch_item_failures, []);
        }
    };
    send_all().await;
    assert_eq!(
        hookline_fanout::handle(service, hookline.local.stream.peek()).await.batch_item_failures,
        []
    );
    send_all().await;
    hookline.clock.advance(GRACE + seconds(1));
    service.sweeper().sweep(Instant::now() + seconds(600)).await.unwrap();

    let units = (hookline.taps.write_units() - before) as f64 / count as f64;
    trigger.deliveries("status=succeeded").await.expect_fields(json!({"total": count}));
    units
}

#[tokio::test]
async fn a_500_byte_event_costs_four_write_units_on_the_fast_path_and_an_idempotency_key_three_more()
 {
    assert_eq!(
        [units_for_each(1, Way::Plain, true).await, units_for_each(1, Way::WithKey, true).await],
        [4.0, 7.0]
    );
}

#[tokio::test]
async fn through_svixs_api_its_key_costs_one_more() {
    assert_eq!(units_for_each(1, Way::BySvix, true).await, 5.0);
}

#[tokio::test]
async fn through_the_stream_it_costs_six_alone_and_under_three_and_a_half_in_full_batches() {
    assert_eq!(units_for_each(1, Way::Plain, false).await, 6.0);
    assert!((3.0..3.5).contains(&units_for_each(100, Way::Plain, false).await));
}

#[tokio::test]
async fn the_fast_paths_check_reads_deliveries_at_half_price() {
    let hookline = Setup::default().serve().await;
    hookline.subscribe(UNUSED, json!({})).await;
    hookline.clock.advance(GRACE);
    let id = text(&hookline.post("/v1/events", event()).await.expect(202)["id"]);
    let (read, reads) = std::sync::mpsc::channel();
    hookline.taps.set(move |call| {
        if call.is("BatchGetItem", &id["evt_".len()..]) {
            read.send(call.body.contains(r#""ConsistentRead":true"#)).unwrap();
        }
        None
    });
    hookline_fanout::handle(&hookline.local.service, hookline.local.stream.peek()).await;
    assert_eq!(reads.try_recv(), Ok(false));
}

#[tokio::test]
async fn fan_out_reads_nothing_of_the_triggers_that_do_not_match() {
    let hookline = Setup::default().serve().await;
    hookline.subscribe(UNUSED, json!({})).await;
    for n in 0..30 {
        let fields =
            if n % 2 == 0 { json!({"event": "invoice.*"}) } else { json!({"server_id": "stripe"}) };
        hookline.subscribe(&format!("{UNUSED}/{n}"), fields).await;
    }
    hookline.post("/v1/events", event()).await.expect(202);
    hookline.taps.take_usage();
    hookline_fanout::handle(&hookline.local.service, hookline.local.stream.peek()).await;
    assert_eq!(hookline.taps.take_usage().items_queried, 1);
}

//! The sweep and repair.

use std::sync::{Arc, Mutex};

use hookline_domain::{account::Tenant, delivery::GRACE, value::Moment};
use hookline_tests::*;
use serde_json::json;

use super::{PAID, count_of, read_stream};
use crate::{UNUSED, seconds};

#[tokio::test]
async fn the_sweep_reaches_a_tenants_one_overdue_delivery_before_most_of_anothers_newer_ones() {
    let hookline = Setup::default().serve().await;
    let (project, other) = hookline.in_new_project().await;
    for api in [&other, &hookline.api] {
        api.subscribe(UNUSED, json!({})).await;
        api.publish(PAID).await;
    }
    // Made late, they are watched from the start.
    hookline.clock.advance(GRACE * 2);
    read_stream(&hookline).await;
    let shard =
        hookline.item(&format!("dlv#{}/{project}", hookline.credentials.org_id))["time_pk"].clone();
    let mut noisy = hookline.item(&format!("dlv#{}", hookline.tenant()));
    noisy["time_pk"] = shard;
    noisy["time_sk"] = json!({"N": (hookline.local.service.now() + GRACE).millis().to_string()});
    hookline.put_items((1..1500).map(|seconds| earlier(&noisy, seconds)));
    hookline.change_items(
        |item| kind_of(item) == "receipt",
        |item| item["deliveries"] = json!({"M": {}}),
    );

    let order = Arc::new(Mutex::new(Vec::new()));
    let seen = order.clone();
    hookline.taps.set(move |call| {
        seen.lock()
            .unwrap()
            .extend(call.is("PutItem", "dlv#").then(|| call.body.contains(&project)));
        None
    });
    hookline.clock.advance(GRACE * 2);
    let deadline = tokio::time::Instant::now() + seconds(600);
    hookline.local.service.sweeper().sweep(deadline).await.unwrap();
    let order = order.lock().unwrap();
    assert_eq!(order.len(), 1501);
    assert!(order.iter().position(|is_others| *is_others).unwrap() <= 101);
}

/// A service with no workers, and three tenants that each have an event with no delivery.
async fn three_tenants() -> (Hookline, Vec<Tenant>) {
    let (hookline, mut tenants) = (Setup::default().serve().await, Vec::new());
    for _ in 0..3 {
        let (project, api) = hookline.in_new_project().await;
        api.subscribe(UNUSED, json!({})).await;
        api.publish(PAID).await;
        tenants.push(Tenant { project: project.parse().unwrap(), ..hookline.tenant() });
    }
    tenants.sort();
    (hookline, tenants)
}

#[tokio::test]
async fn repair_goes_on_past_a_tenant_that_faults_and_then_from_where_it_stopped() {
    let (hookline, tenants) = three_tenants().await;
    hookline.taps.inject(Effect::Fail, usize::MAX, "Query", &format!("evt#{}", tenants[1]));
    let repairs = hookline.local.service.repairs();
    let progress = repairs.begin(Moment::EPOCH, None);
    repairs.finish(&progress).await.unwrap_err();
    assert_eq!(
        (count_of(&hookline, "dlv"), progress.first_unfinished()),
        (2, Some(tenants[1].clone()))
    );

    hookline.taps.inject(Effect::Fail, usize::MAX, "Query", &format!("evt#{}", tenants[0]));
    repairs.finish(&progress).await.unwrap();
    assert_eq!((progress.repaired().events, progress.repaired().created), (3, 3));
    let again = repairs.begin(Moment::EPOCH, Some(tenants[1].clone()));
    repairs.finish(&again).await.unwrap();
    assert_eq!(again.repaired().events, 2);
}

#[tokio::test]
async fn repair_and_a_local_start_read_no_events_of_tenants_that_never_had_a_trigger() {
    let (hookline, _) = three_tenants().await;
    let first = hookline.item("prj#");
    let id = text(&first["sk"]["S"]);
    hookline.put_items((0..2000).map(|n| replaced(&first, &id, &format!("prj_{n:016}"))));
    hookline.taps.take_usage();
    assert_eq!(hookline.local.service.repairs().run(Moment::EPOCH).await.unwrap().created, 3);
    assert!(hookline.taps.take_usage().calls < 200);
    hookline.local.work().await;
    assert!(hookline.taps.take_usage().calls < 400);
}

//! The commands for a SaaS and its customers.

use hookline_tests::*;
use serde_json::json;

use super::{json_of, shown};
use crate::seconds;

#[tokio::test]
async fn a_customer_is_made_found_among_the_failures_and_erased() {
    let (hookline, receiver) = (Hookline::start().await, Receiver::answering(500).await);
    let run = async |line: &str| json_of(&hookline, line).await;
    let project = run(r#"projects put cus_1 --metadata {"plan":"pro"}"#).await;
    assert_eq!(run("projects update cus_1 --name Acme").await["metadata"], json!({"plan": "pro"}));
    assert_eq!(run("projects list --search ac").await["data"][0]["id"], project["id"]);
    let create = format!(
        "triggers create --project cus_1 --name n --url {} --event * --idempotency-key k",
        receiver.url
    );
    let trigger = run(&create).await;
    assert_eq!(run(&create).await, trigger);
    let event =
        text(&run("events publish --project cus_1 --type a.b --data 1 --tag 1042").await["id"]);
    hookline.settle().await;

    assert!(shown(&hookline, "events list --tag 1042 --all-projects").await.contains(&event));
    assert!(
        shown(&hookline, "triggers list --failing --all-projects")
            .await
            .contains(&text(&trigger["id"]))
    );
    let failed =
        text(&run("deliveries list --status failed --all-projects").await["data"][0]["id"]);
    assert_eq!(
        run(&format!("deliveries cancel {failed} --project cus_1")).await["status"],
        "cancelled"
    );
    shown(&hookline, &format!("events erase {event} --project cus_1")).await;
    assert_eq!(run(&format!("events get {event} --project cus_1")).await["erased"], true);
    let link = run("projects portal-link --project cus_1 --expires-in 1d").await;
    shown(&hookline, &format!("projects revoke-portal-link {}", text(&link["id"]))).await;
    hookline.with_key(&text(&link["token"])).get("/v1/triggers").await.expect(401);

    let job = run("projects delete cus_1").await;
    hookline.pass(seconds(60)).await;
    hookline.finished_job(&job["id"]).await.expect_fields(json!({"status": "done"}));
}

#[tokio::test]
async fn settings_and_event_types_are_changed_a_flag_at_a_time() {
    let hookline = Hookline::start().await;
    let run = async |line: &str| json_of(&hookline, line).await;
    std::fs::write(hookline.folder.path().join("logo.png"), b"\x89PNG\r\n\x1a\n").unwrap();
    run("settings update --portal-name Acme --portal-logo logo.png --portal-frame-origins https://a.test").await;
    let portal = json!({"name": null, "logo": "data:image/png;base64,iVBORw0KGgo=", "color": null, "frame_origins": ["https://a.test"]});
    assert_eq!(run("settings update --clear portal-name").await["portal"], portal);
    run("event-types register cart.left --schema {} --group Carts").await;
    run("event-types update cart.left --description Left").await;
    let kind = run("event-types get cart.left").await;
    assert_eq!([&kind["group"], &kind["description"]], ["Carts", "Left"]);
}

//! What a call or a page reads does not grow with the number of customers.

use hookline_tests::*;
use serde_json::json;

use super::{PAID, customer};

/// Each request, with the calls and the bytes of the table that it took.
async fn reads(hookline: &Hookline, browser: &Api) -> Vec<(String, usize, usize)> {
    let calls = [
        "projects",
        "projects?q=cus",
        "projects/cus-0000000000000007",
        "triggers?health=failing&all_projects=true",
        "deliveries?status=dead_lettered&all_projects=true",
        "events?tag=t&all_projects=true",
    ];
    let pages =
        ["", "/triggers", "/projects", "/projects?q=cus", "/failures", "/search?q=cus", "/keys"];
    let calls = calls.map(|path| (&hookline.api, format!("/v1/{path}")));
    let pages = pages
        .map(|path| (browser, format!("/dashboard/{}{path}", hookline.credentials.project_id)));
    let mut all = Vec::new();
    for (api, path) in calls.into_iter().chain(pages) {
        // The first request fills the caches.
        api.get(&path).await.expect(200);
        hookline.taps.take_usage();
        api.get(&path).await.expect(200);
        let usage = hookline.taps.take_usage();
        all.push((path, usage.calls, usage.bytes_read));
    }
    all
}

async fn reads_about_as_much_with(count: usize) {
    let (hookline, receiver) = (Hookline::start().await, Receiver::answering(500).await);
    let name = |n: usize| format!("cus-{n:016}");
    let (id, api) = customer(&hookline, &name(7)).await;
    api.subscribe(&receiver.url, json!({"retry_schedule": []})).await;
    api.post("/v1/events", json!({"type": PAID, "data": 1, "tags": ["t"]})).await.expect(202);
    hookline.settle().await;
    hookline.local.stop().await;
    let hookline = Setup::default().serve_in(hookline.folder.clone()).await;
    let form = format!("key={}", hookline.credentials.live_key);
    let signed_in = Api::new(&hookline.url).send("POST", "/dashboard/sign-in", form).await;
    let cookie = signed_in.headers["set-cookie"].to_str().unwrap().split(';').next().unwrap();
    let browser = Api::new(&hookline.url).with_header("cookie", cookie);

    let mut own = hookline.items();
    own.retain(|item| item.to_string().contains(&id) && kind_of(item).starts_with("prj"));
    let (own, hex) = (json!(own).to_string(), |n| hex::encode(name(n)));
    let copy = |n: usize| {
        let copy = own.replace(&id, &format!("prj_{n:016}")).replace(&name(7), &name(n));
        serde_json::from_str::<Vec<_>>(&copy.replace(&hex(7), &hex(n))).unwrap()
    };
    hookline.put_items((10..110).flat_map(copy));
    let few = reads(&hookline, &browser).await;
    hookline.put_items((110..count).flat_map(copy));
    for ((path, calls, bytes), many) in few.into_iter().zip(reads(&hookline, &browser).await) {
        println!("{path}: {calls} calls and {bytes} bytes, and then {} and {}", many.1, many.2);
        assert!(many.1 <= calls + 1 && many.2 <= bytes + bytes / 10, "{path}");
    }
    let last = hookline.get(&format!("/v1/projects?q={}", name(count - 1))).await;
    assert_eq!(last.column("id"), [format!("prj_{:016}", count - 1)]);
}

#[tokio::test]
async fn a_call_or_a_page_reads_about_as_much_with_a_thousand_customers_as_with_a_hundred() {
    reads_about_as_much_with(1000).await;
}

#[tokio::test]
#[ignore = "slow"]
async fn a_call_or_a_page_reads_about_as_much_with_a_hundred_thousand_customers() {
    reads_about_as_much_with(100_000).await;
}

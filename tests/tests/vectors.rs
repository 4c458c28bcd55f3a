//! Posts providers' own signature vectors to the service. Its argument is a folder of JSON files,
//! each with a `provider` and its `cases`; `docs/testing.md` gives the form.

#![expect(clippy::unwrap_used, reason = "a test should stop at the first surprise")]

use base64::prelude::*;
use hookline_domain::value::Moment;
use hookline_tests::*;
use serde_json::{Value, json};

/// The case's `now`, or else the time that it was signed at, if any.
fn time_of(case: &Value, sent: &Sent) -> Option<Moment> {
    let timestamps = sent.headers.iter().filter_map(|(name, value)| {
        if name.to_lowercase().ends_with("timestamp") {
            Some(value.as_str())
        } else {
            value.strip_prefix("ts=")?.split(',').next()
        }
    });
    [case["now"].to_string().as_str()].into_iter().chain(timestamps).find_map(Moment::from_unix)
}

async fn check(provider: &str, case: &Value) {
    let pairs = |name: &str| {
        case[name]
            .as_object()
            .into_iter()
            .flatten()
            .map(|(name, value)| (name.clone(), text(value)))
    };
    let sent = Sent {
        headers: pairs("headers").collect(),
        query: pairs("query").map(|(name, value)| format!("{name}={value}&")).collect(),
        body: BASE64_STANDARD.decode(text(&case["body_base64"])).unwrap(),
    };
    let hookline =
        Setup { start: time_of(case, &sent).unwrap_or(Setup::default().start), ..Setup::default() }
            .serve()
            .await;
    let mut fields =
        json!({"credentials": {"secret": case["secret"], "public_key": case["public_key"]}});
    let is_scheme = provider == "standard_webhooks";
    if is_scheme {
        fields["verification"] = json!({"scheme": provider});
    }
    let connection =
        hookline.sandbox().connect(if is_scheme { "generic" } else { provider }, fields).await;

    connection.post(&sent).await.expect(200);
    let changed =
        Sent { query: "data.id=other".into(), body: [&sent.body[..], b" "].concat(), ..sent };
    connection.post(&changed).await.expect(401);
    hookline.local.stop().await;
}

#[tokio::main]
async fn main() {
    let files = std::fs::read_dir(std::env::args().nth(1).expect("a folder of vectors"))
        .unwrap()
        .map(|file| file.unwrap().path());
    let mut count = 0;
    for path in files.filter(|path| path.extension().is_some_and(|extension| extension == "json")) {
        let vectors: Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
        for case in vectors["cases"].as_array().unwrap() {
            println!("checking {}", vectors["provider"]);
            check(&text(&vectors["provider"]), case).await;
            count += 1;
        }
    }
    assert!(count > 0, "the folder holds no vectors");
    println!("{count} vectors are accepted, and refused once changed");
}

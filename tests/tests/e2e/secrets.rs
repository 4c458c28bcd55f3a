use hookline_tests::*;
use serde_json::json;

use crate::seconds;

async fn rotate(trigger: &Subscribed, fields: serde_json::Value) -> String {
    text(
        &trigger
            .act("rotate-secret", fields)
            .await
            .expect(200)
            .expect_fields(json!({"id": trigger.id}))["secret"],
    )
}

#[tokio::test]
async fn rotation_kills_the_old_secret_at_once_and_past_attempts_show_what_they_carried() {
    let (hookline, receiver) = (Hookline::start().await, Receiver::answering(500).await);
    let trigger = hookline.subscribe(&receiver.url, json!({})).await;
    hookline.publish("payment.confirmed").await;
    let failed = hookline.only_delivery(&trigger).await;

    let new = rotate(&trigger, json!({})).await;
    assert_eq!(hookline.only_delivery(&trigger).await["request"], failed["request"]);
    hookline.pass_to_retry(&failed).await;
    let retry = receiver.request(2).await;
    assert!(retry.has_codespar_signature(&new) && retry.has_standard_signature(&new));
    assert!(!retry.has_standard_signature(&trigger.secret));
}

#[tokio::test]
async fn in_a_grace_period_both_secrets_sign_and_no_expired_or_revoked_one_does() {
    let (hookline, receiver) = (Hookline::start().await, Receiver::answering(200).await);
    let trigger = hookline.subscribe(&receiver.url, json!({})).await;
    let mut secrets = vec![trigger.secret.clone()];
    let signers = async |secrets: &[String]| {
        hookline.publish("payment.confirmed").await;
        hookline.settle().await;
        let request = receiver.received().pop().unwrap();
        assert!(request.has_codespar_signature(secrets.last().unwrap()));
        Vec::from_iter((0..secrets.len()).filter(|n| request.has_standard_signature(&secrets[*n])))
    };
    for (grace, expected) in
        [(3600, vec![0, 1]), (0, vec![2]), (3600, vec![2, 3]), (30, vec![3, 4])]
    {
        secrets.push(rotate(&trigger, json!({"grace_seconds": grace})).await);
        assert_eq!(signers(&secrets).await, expected);
    }
    hookline.pass(seconds(31)).await;
    assert_eq!(signers(&secrets).await, [4]);
}

#[tokio::test]
async fn no_secret_or_key_is_in_the_table_in_clear() {
    let (hookline, receiver) = (Hookline::start().await, Receiver::answering(500).await);
    let trigger =
        hookline.subscribe(&receiver.url, json!({"secret": "a custom secret of ours"})).await;
    let rotated = rotate(&trigger, json!({"grace_seconds": 60})).await;
    hookline.publish("payment.confirmed").await;
    hookline.settle().await;
    let table = serde_json::Value::from(hookline.items()).to_string();
    assert!(table.contains(&trigger.id));
    for secret in
        [&trigger.secret, &rotated, &hookline.credentials.live_key, &hookline.credentials.test_key]
    {
        assert!(!table.contains(&secret[9..]));
    }
}

#[tokio::test]
async fn a_sealed_secret_opens_only_for_its_owner() {
    let hookline = Hookline::start().await;
    let vault = &hookline.local.service.vault;
    let sealed = vault.seal("trg_a", "secret").await.unwrap();
    assert!(
        vault.open("trg_a", &sealed).await.is_ok() && vault.open("trg_b", &sealed).await.is_err()
    );
    assert_ne!(vault.seal("trg_a", "secret").await.unwrap(), sealed);
}

#[tokio::test]
async fn after_the_root_key_is_rotated_no_secret_needs_the_old_version() {
    let (hookline, receiver) = (Hookline::start().await, Receiver::answering(500).await);
    let (graced, deleted) = (
        hookline.subscribe(&receiver.url, json!({})).await,
        hookline.sandbox().subscribe(&receiver.url, json!({})).await,
    );
    rotate(&graced, json!({"grace_seconds": 3600})).await;
    hookline.sandbox().publish("payment.confirmed").await;
    hookline.settle().await;
    hookline.sandbox().delete(&deleted.path).await.expect(204);

    let connection = hookline.connect("asaas", json!({})).await;
    let rotated = hookline.local.service.rotate_root_key().await.unwrap();
    assert_eq!((rotated.version, rotated.resealed), (2, 3));
    let file = hookline.folder.path().join("root-key.json");
    let mut versions: serde_json::Map<_, _> =
        serde_json::from_slice(&std::fs::read(&file).unwrap()).unwrap();
    versions.remove("1").unwrap();
    std::fs::write(file, json!(versions).to_string()).unwrap();

    let hookline = hookline.crash_and_restart().await;
    hookline.clock.advance(seconds(15));
    assert!(receiver.request(2).await.has_codespar_signature(&deleted.secret));
    hookline.publish("payment.confirmed").await;
    assert!(receiver.request(3).await.has_standard_signature(&graced.secret));
    let provider = Api::new(&hookline.url).with_header("asaas-access-token", Connected::SECRET);
    provider.post(&connection.inbound_path, json!({"event": "PAYMENT_CREATED"})).await.expect(200);
}

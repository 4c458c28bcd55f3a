//! A service that is put together from the release's parts delivers an event.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::Duration,
};

use aws_sdk_dynamodb::config::{
    BehaviorVersion, Credentials, Region, StalledStreamProtectionConfig,
};
use aws_smithy_runtime_api::client::http::{SharedHttpConnector, http_client_fn};
use axum::{Router, routing::post};
use hmac::{Hmac, KeyInit, Mac};
use hookline::local::{Folder, Local, TABLE};
use hookline_domain::{
    egress::{EgressPolicy, Networks},
    event::EventData,
    event_name::EventPattern,
    ids::RequestId,
    profile::Profile,
    tenant::{Environment, Tenant},
    trigger::TriggerStatus,
};
use hookline_platform::{
    Platform,
    clock::{Clock, SystemClock},
    config::Settings,
    dice::Dice,
    metrics::{Metric, Metrics},
    outbound::{Outbound, PrivateCa},
    table::Table,
    vault::{Vault, new_root_key},
};
use hookline_service::{
    Service, accounts::NewOrg, controls::ControlsEdit, publishing::NewEvent, triggers::TriggerEdit,
};
use http::HeaderMap;
use serde_json::{Value, json};
use sha2::Sha256;
use tokio::{net::TcpListener, sync::mpsc};

use crate::traits::{KeyInMemory, Loopback, Messages, TableConnector, TickingClock};

/// A receiver's port, and the headers and body of each POST that it has answered.
async fn receiver() -> (u16, mpsc::UnboundedReceiver<(HeaderMap, String)>) {
    let (record, requests) = mpsc::unbounded_channel();
    let answer =
        async move |headers: HeaderMap, body: String| record.send((headers, body)).unwrap();
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let port = listener.local_addr().unwrap().port();
    tokio::spawn(axum::serve(listener, Router::new().route("/hook", post(answer))).into_future());
    (port, requests)
}

/// The connector answers in this process, so nothing is sent to the endpoint.
fn table_client(connector: SharedHttpConnector) -> aws_sdk_dynamodb::Client {
    let config = aws_sdk_dynamodb::Config::builder()
        .behavior_version(BehaviorVersion::latest())
        .region(Region::from_static("local"))
        .credentials_provider(Credentials::new("local", "local", None, None, "local"))
        .endpoint_url("http://127.0.0.1")
        .stalled_stream_protection(StalledStreamProtectionConfig::disabled())
        .http_client(http_client_fn(move |_, _| connector.clone()));
    aws_sdk_dynamodb::Client::from_conf(config.build())
}

fn trigger_for(port: u16) -> TriggerEdit {
    TriggerEdit {
        name: Some("orders".parse().unwrap()),
        description: None,
        patterns: Some("payment.confirmed".parse::<EventPattern>().unwrap().into()),
        server_id: None,
        url: Some(format!("http://127.0.0.1:{port}/hook").parse().unwrap()),
        profile: Some(Profile::Codespar),
        retry_schedule: None,
        status: Some(TriggerStatus::Active),
        controls: ControlsEdit {
            headers: Some(Some(serde_json::from_value(json!({"X-Shop": "north"})).unwrap())),
            auth: None,
            filter: None,
            transform: None,
            rate_limit: None,
            ordered: None,
        },
    }
}

async fn an_event_is_delivered_through(outbound: fn(&Settings, u16) -> Outbound) {
    let ((port, mut requests), folder) = (receiver().await, tempfile::tempdir().unwrap());
    let settings = Settings {
        retention: Duration::from_secs(30 * 86_400),
        rate_limit: 1200,
        egress: EgressPolicy::local(Networks::default()),
        private_ca: PrivateCa::default(),
    };
    let (clock, tap) =
        (Arc::new(TickingClock(SystemClock.now().millis().into())), TableConnector::default());
    let folder_in_use = Folder::create(folder.path()).unwrap();
    let _local = Local::open(folder_in_use, settings.clone(), clock.clone(), &tap).await.unwrap();
    let client = table_client(tap.0.lock().unwrap().clone().unwrap());
    let (dice, metrics) = (Dice::default(), Arc::new(Metrics::default()));
    let queue = Arc::new(Messages::default());
    let service = Service::new(Platform {
        table: Table::new(client, TABLE.to_owned(), clock.clone(), dice.clone(), metrics.clone()),
        clock,
        dice,
        outbound: outbound(&settings, port),
        queue: queue.clone(),
        scheduler: Arc::new(Messages::default()),
        vault: Vault::new(Arc::new(KeyInMemory(Mutex::new(new_root_key())))),
        metrics,
        settings,
    });

    let NewOrg { org, live, test: _ } = service.create_org("shop".parse().unwrap()).await.unwrap();
    let tenant =
        Tenant { org: org.id, project: org.default_project, environment: Environment::Live };
    let key = service.authenticate(&live.token).await.unwrap();
    assert_eq!(service.tenant(&key, None).await.unwrap(), tenant);
    let (created, secret) = service.create_trigger(&tenant, trigger_for(port), None).await.unwrap();

    let new = NewEvent {
        name: "payment.confirmed".parse().unwrap(),
        data: EventData::from_json(r#"{"amount":15000}"#.into()).unwrap(),
        source: Some("asaas".parse().unwrap()),
        ordering_key: None,
        idempotency_key: Some("order-1".into()),
    };
    let request = service.dice.roll(RequestId::generate);
    let event = service.publish(&tenant, &request, new.clone()).await.unwrap();
    assert_eq!(service.publish(&tenant, &request, new).await.unwrap().id, event.id);
    assert_eq!(service.fan_out(&[event.clone()], None).await.ok(), Some(1));
    let wakes = queue.0.lock().unwrap().clone();
    assert_eq!(wakes[0].delivery, event.delivery_to(&created.trigger.id));
    service.send(&wakes).await.into_iter().for_each(Result::unwrap);

    let (headers, body) = requests.try_recv().unwrap();
    let mac = Hmac::<Sha256>::new_from_slice(secret.expose().as_bytes()).unwrap();
    let signature = hex::encode(mac.chain_update(&body).finalize().into_bytes());
    assert_eq!(headers["x-codespar-signature"], signature);
    assert_eq!(headers["x-shop"], "north");
    let envelope: HashMap<String, Value> = serde_json::from_str(&body).unwrap();
    assert_eq!(envelope["id"], event.id.to_string());
    assert_eq!(envelope["data"], json!({"amount": 15000}));
    assert!(requests.try_recv().is_err());
    assert_eq!(service.metrics.sum(Metric::Faults), 0);
}

#[tokio::test]
async fn a_service_built_from_its_parts_delivers_a_signed_event() {
    an_event_is_delivered_through(|settings, _| Outbound::new(settings)).await;
}

#[tokio::test]
async fn a_service_delivers_over_a_network_of_the_callers_own() {
    an_event_is_delivered_through(|_, port| Outbound::over(Loopback(port))).await;
}

//! All that the functions of one stack run against.

use std::{sync::Arc, time::Duration};

use hookline::local::TABLE;
use hookline_platform::clock::{Clock, SystemClock};
use hookline_tests::{Authority, Hookline, Setup, replaced, text};
use serde_json::{Value, json};

use crate::{
    Options,
    aws::Aws,
    calls::{Call, Calls, most_at_once},
    function::Function,
    load::Load,
    receiver::Receiver,
    server::Server,
    template::sample_with,
};

/// Where Debian and Amazon Linux keep their root certificates.
const SYSTEM_ROOTS: [&str; 2] =
    ["/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt"];

pub struct Stack {
    pub aws: Arc<Aws>,
    pub calls: Calls,
    pub receiver: Receiver,
    /// Local mode on the same table, with no workers. It only sets things up.
    pub admin: Hookline,
    /// What the functions trust.
    pub authority: Authority,
    options: Options,
    variables: Vec<(&'static str, String)>,
    server: Server,
}

impl Stack {
    /// A stack with the triggers of `load`, on which each call to AWS takes at least `latency`.
    pub async fn new(options: &Options, load: Load, latency: Duration) -> Self {
        // A table of a million deliveries would run at the speed of the disk. A brief run must also
        // work in a container, whose shared memory is small.
        let parent = if options.brief { std::env::temp_dir() } else { "/dev/shm".into() };
        let folder = tempfile::tempdir_in(parent).unwrap();
        let setup =
            Setup { start: SystemClock.now() - Duration::from_hours(1), ..Setup::default() };
        Self::over(setup.serve_in(folder.into()).await, options, load, latency).await
    }

    /// The same, on the table of `admin`.
    pub async fn over(admin: Hookline, options: &Options, load: Load, latency: Duration) -> Self {
        // This table stands for DynamoDB, so this machine's disk is kept out of its times.
        admin.local.database.enable_bulk_loading().unwrap();
        let (authority, calls) = (Authority::default(), Calls::default());
        let tls = Authority::acceptor(Some(&authority), "127.0.0.1", 4000);
        let receiver = Receiver::with_tls(load, tls.clone(), calls.clone()).await;
        load.subscribe(&admin, &receiver.url).await;

        let root_key = std::fs::read_to_string(admin.folder.path().join("root-key.json")).unwrap();
        let aws =
            Arc::new(Aws::new(admin.local.database.clone(), root_key, latency, calls.clone()));
        let server = Server::start(Some(tls), aws.clone()).await;
        let system_roots =
            SYSTEM_ROOTS.into_iter().find_map(|path| std::fs::read_to_string(path).ok());
        let roots = admin.folder.path().join("roots.pem");
        std::fs::write(&roots, system_roots.unwrap_or_default() + &authority.pem()).unwrap();

        let (url, arn) = (format!("https://{}", server.address), "arn:aws:bench");
        let variables = [
            ("SSL_CERT_FILE", roots.to_str().unwrap()),
            ("AWS_ENDPOINT_URL", &url),
            ("AWS_EC2_METADATA_DISABLED", "true"),
            ("AWS_CONFIG_FILE", "/dev/null"),
            ("AWS_SHARED_CREDENTIALS_FILE", "/dev/null"),
            ("AWS_REGION", "us-east-1"),
            ("AWS_ACCESS_KEY_ID", "bench"),
            ("AWS_SECRET_ACCESS_KEY", "bench"),
            // About the length of a role's.
            ("AWS_SESSION_TOKEN", &"t".repeat(900)),
            ("HOOKLINE_STACK", "hookline"),
            ("HOOKLINE_TABLE", TABLE),
            ("HOOKLINE_QUEUE_URL", &format!("{url}/deliveries")),
            ("HOOKLINE_QUEUE_ARN", arn),
            ("HOOKLINE_EXPRESS_QUEUE_URL", &format!("{url}/express")),
            ("HOOKLINE_PAYLOAD_BUCKET", "payloads"),
            ("HOOKLINE_BULK_QUEUE_URL", &format!("{url}/bulk")),
            ("HOOKLINE_BULK_QUEUE_ARN", arn),
            ("HOOKLINE_SLOW_QUEUE_URL", &format!("{url}/slow")),
            ("HOOKLINE_WORK_QUEUE_URL", &format!("{url}/work")),
            ("HOOKLINE_DEAD_LETTER_QUEUE_URL", &format!("{url}/dead-letters")),
            ("HOOKLINE_FAILURE_QUEUE_ARN", arn),
            ("HOOKLINE_SCHEDULE_GROUP", "retries"),
            ("HOOKLINE_SCHEDULER_ROLE_ARN", arn),
            ("HOOKLINE_ROOT_KEY_ARN", arn),
            ("HOOKLINE_ALLOWED_NETWORKS", "127.0.0.0/8"),
            ("HOOKLINE_PRIVATE_CA", &authority.pem()),
        ]
        .map(|(name, value)| (name, value.to_owned()))
        .into();
        Self { aws, calls, receiver, admin, authority, options: options.clone(), variables, server }
    }

    pub async fn start(&self, function: &str) -> Function {
        Function::start(&self.options.binary(function), &self.variables).await
    }

    /// Starts a function that only makes these calls.
    pub async fn start_baseline(&self, calls: &[Call]) -> Function {
        let script = self.admin.folder.path().join("calls.json");
        std::fs::write(
            &script,
            json!({"at_once": most_at_once(calls), "calls": calls}).to_string(),
        )
        .unwrap();
        let variables =
            [&self.variables[..], &[("BASELINE_CALLS", script.display().to_string())]].concat();
        Function::start(&self.options.binary("baseline"), &variables).await
    }

    /// How many connections AWS and the receiver have accepted since this was last asked.
    pub fn take_connections(&self) -> usize {
        self.server.take_connections() + self.receiver.server.take_connections()
    }

    /// The gateway's event for a POST to the API.
    pub fn request(&self, (path, body): (String, String)) -> Value {
        let key = json!(format!("Bearer {}", self.admin.credentials.live_key));
        let fields =
            [("/rawPath", json!(path)), ("/body", json!(body)), ("/headers/authorization", key)];
        let mut request = sample_with("api", &fields);
        if path.starts_with("/api/v1/") {
            request["headers"]["idempotency-key"] =
                json!(format!("auto_{:032x}", rand::random::<u128>()));
        }
        request
    }

    /// Adds triggers of the same project that want other events.
    pub async fn add_bystanders(&self, count: usize) {
        let first =
            self.admin.subscribe(&self.receiver.url, json!({"event": "invoice.paid"})).await;
        for item in self.admin.items() {
            if text(&item["sk"]["S"]).contains(&first.id) {
                self.admin.put_items(
                    (1..count).map(|n| replaced(&item, &first.id, &format!("trg_{n:016}"))),
                );
            }
        }
    }

    /// Adds copies of an event that has been delivered, and of its delivery, at earlier times.
    pub fn add_history(&self, count: usize) {
        for item in [self.admin.item("evt#"), self.admin.item("dlv#")] {
            self.admin.put_items((0..count).map(|n| hookline_tests::earlier(&item, n as u64 + 1)));
        }
    }
}

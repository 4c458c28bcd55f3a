//! What an operator's command works on: a stack, reached with AWS credentials, or a data folder.

use std::{collections::HashMap, path::PathBuf, sync::Arc};

use anyhow::{Context, anyhow};
use aws_config::{BehaviorVersion, Region};
use hookline_domain::wire::EgressPolicy;
use hookline_platform::{
    Fault,
    aws::{self, Stack},
    clock::SystemClock,
    config::{Settings, Variables},
};
use hookline_service::Service;

use crate::{
    local::{Credentials, Folder, Local},
    logging::{self, Requests},
};

/// A service, and where its API is.
pub struct Connected {
    pub service: Arc<Service>,
    pub url: String,
}

#[derive(clap::Args)]
pub struct Account {
    /// The AWS region, if not the one that your AWS settings give
    #[arg(long, requires = "stack")]
    region: Option<String>,
    /// The AWS profile, if not the default
    #[arg(long, requires = "stack")]
    profile: Option<String>,
}

#[derive(clap::Args)]
pub struct Target {
    /// The CloudFormation stack
    #[arg(long, value_name = "NAME", group = "place")]
    stack: Option<String>,
    #[command(flatten)]
    account: Account,
    /// The data folder of `hookline dev`, instead of a stack
    #[arg(long, value_name = "FOLDER", group = "place", conflicts_with_all = ["stack", "region", "profile"])]
    data: Option<PathBuf>,
}

impl Target {
    pub async fn connect(self) -> anyhow::Result<Connected> {
        let Some(path) = self.data else {
            return self
                .account
                .connect(&self.stack.context("give --stack NAME, or --data FOLDER")?)
                .await;
        };
        logging::to_stderr(Requests::All);
        let folder = Folder::existing(&path)?;
        let kept = std::fs::read(folder.path(Credentials::FILE)).ok();
        let url = kept
            .and_then(|json| serde_json::from_slice::<Credentials>(&json).ok())
            .map(|kept| kept.url);
        let settings = Settings::read(&Variables::ENVIRONMENT, EgressPolicy::local)?;
        let local = Local::open(folder, settings, Arc::new(SystemClock), &()).await?;
        Ok(Connected { service: local.service, url: url.unwrap_or_default() })
    }
}

impl Account {
    /// Reads the functions' variables from the stack: `HOOKLINE_QUEUE_URL` is its output `QueueUrl`, and so on.
    pub async fn connect(self, name: &str) -> anyhow::Result<Connected> {
        logging::to_stderr(Requests::All);
        let mut loader = aws_config::defaults(BehaviorVersion::latest())
            .timeout_config(aws::timeouts())
            .retry_config(aws::retries());
        if let Some(region) = self.region {
            loader = loader.region(Region::new(region));
        }
        if let Some(profile) = self.profile {
            loader = loader.profile_name(profile);
        }
        let sdk = loader.load().await;
        sdk.region().context("no AWS region is set; give --region, or set AWS_REGION")?;

        let described = aws_sdk_cloudformation::Client::new(&sdk)
            .describe_stacks()
            .stack_name(name)
            .send()
            .await;
        let described =
            described.map_err(|error| Fault::of("CloudFormation DescribeStacks", &error));
        let described = described.with_context(|| format!("cannot read the stack {name:?}"))?;
        let stack =
            described.stacks().first().ok_or_else(|| anyhow!("there is no stack {name:?}"))?;
        let outputs = stack
            .outputs()
            .iter()
            .filter_map(|output| output.output_key().zip(output.output_value()));
        let values: HashMap<String, &str> = outputs
            .chain([("Stack", name)])
            .map(|(key, value)| (key.to_uppercase(), value))
            .collect();

        let look_up = |variable: &str| {
            values
                .get(&variable.trim_start_matches("HOOKLINE_").replace('_', ""))
                .map(|value| (*value).to_owned())
        };
        let stack = Stack::read(&Variables(&look_up))
            .with_context(|| format!("{name:?} is not a finished Hookline stack"))?;
        Ok(Connected {
            service: Arc::new(Service::new(stack.connect(&sdk))),
            url: look_up("API_URL").unwrap_or_default(),
        })
    }
}

//! What every Lambda function does at its start, and after each invocation.

use std::sync::Arc;

use hookline_platform::{
    aws::{self, Stack},
    config::{ConfigError, Variables},
    logs,
};

use crate::Service;

/// A function's service, made from its environment.
pub struct Function {
    /// The service.
    pub service: Arc<Service>,
    stack: String,
}

impl Function {
    /// Starts logging and connects. A variable that is missing or wrong is logged by name.
    pub async fn start() -> Result<Self, ConfigError> {
        logs::write_json();
        let stack = Stack::read(&Variables::ENVIRONMENT)
            .inspect_err(|error| tracing::error!(%error, "cannot start"))?;
        let name = stack.name.clone();
        Ok(Self {
            service: Arc::new(Service::new(stack.connect(&aws::sdk().load().await))),
            stack: name,
        })
    }

    /// Runs an invocation, and writes its metrics before the process is frozen.
    pub async fn invoke<T>(&self, handler: impl Future<Output = T>) -> T {
        let reply = handler.await;
        if let Some(line) = self.service.metrics.take_line(&self.stack, self.service.now()) {
            println!("{line}");
        }
        reply
    }
}

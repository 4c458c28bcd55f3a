//! The public items of `hookline_sweeper`.

use std::time::Duration;

use hookline_platform::Fault;
use hookline_service::Service;

use crate::sendable;

const _: Duration = hookline_sweeper::WORKING_TIME;

async fn handle(service: &Service) -> Result<(), Fault> {
    sendable(hookline_sweeper::handle(service)).await
}

//! The public items of `hookline_dashboard`.

use std::sync::Arc;

use hookline_http::Routes;
use hookline_service::Service;

const _: fn(&Arc<Service>) -> Routes = hookline_dashboard::routes;

//! The public items of `hookline_inbound`.

use hookline_http::{Route, Routes};

const _: fn() -> Vec<Route> = hookline_inbound::table;

const _: fn() -> Routes = hookline_inbound::routes;

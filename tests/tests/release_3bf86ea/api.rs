//! The public items of `hookline_api`.

use hookline_http::{Route, Routes};

const _: fn() -> Vec<Route> = hookline_api::table;

const _: fn() -> Routes = hookline_api::routes;

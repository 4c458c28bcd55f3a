//! The dashboard: pages rendered on the server, over the same use cases as the API.

mod assets;
mod brand;
mod errors;
mod fields;
mod form;
mod pages;
mod render;
mod sections;
mod session;
mod show;
mod sign_in;
mod visit;

use std::sync::Arc;

use axum::{
    middleware::{from_fn_with_state, map_response},
    routing::{get, post},
};
use hookline_http::Routes;
use hookline_service::Service;

use crate::pages::{
    catalog, connection_form, connections, dead_letters, deliveries, event_types, events, failures,
    jobs, keys, overview, portal_links, preview, projects, publish, search, settings, trigger_form,
    triggers,
};

/// What a key's owner administers. No portal visitor gets any of these.
fn of_owner() -> Routes {
    Routes::new()
        .route("/events/new", get(publish::blank).post(publish::submit))
        .route("/events/{id}/erase", post(events::erase))
        .route("/portal-links", get(portal_links::list).post(portal_links::create))
        .route("/portal-links/{id}/revoke", post(portal_links::revoke))
        .route("/failures", get(failures::list))
        .route("/projects", get(projects::list))
        .route("/projects/new", get(projects::blank).post(projects::create))
        .route("/projects/{id}", get(projects::show).post(projects::save))
        .route("/projects/{id}/delete", post(projects::delete))
        .route("/event-types", get(event_types::list))
        .route("/event-types/new", get(event_types::blank).post(event_types::create))
        .route("/event-types/{id}", get(event_types::filled).post(event_types::save))
        .route("/event-types/{id}/delete", post(event_types::delete))
        .route("/keys", get(keys::list))
        .route("/keys/new", get(keys::blank).post(keys::create))
        .route("/keys/{id}/revoke", post(keys::revoke))
        .route("/settings", get(settings::filled).post(settings::save))
        .route_layer(axum::middleware::from_fn(visit::keep_portal_out))
}

/// Every page.
pub fn routes(service: &Arc<Service>) -> Routes {
    let of_project = Routes::new()
        .route("/", get(overview::show))
        .route("/sign-out", post(sign_in::sign_out))
        .route("/search", get(search::find))
        .route("/catalog", get(catalog::show))
        .route("/triggers", get(triggers::list))
        .route("/triggers/new", get(trigger_form::blank).post(trigger_form::create))
        .route("/triggers/{id}", get(triggers::show))
        .route("/triggers/{id}/edit", get(trigger_form::filled).post(trigger_form::save))
        .route("/triggers/{id}/preview", get(preview::show).post(preview::show))
        .route("/triggers/{id}/status", post(triggers::set_status))
        .route("/triggers/{id}/rotate", post(triggers::rotate))
        .route("/triggers/{id}/test-fire", post(triggers::test_fire))
        .route("/triggers/{id}/delete", post(triggers::delete))
        .route("/deliveries", get(deliveries::list))
        .route("/deliveries/{id}", get(deliveries::show))
        .route("/deliveries/{id}/body", get(deliveries::download_body))
        .route("/deliveries/{id}/redeliver", post(deliveries::redeliver))
        .route("/deliveries/{id}/cancel", post(deliveries::cancel))
        .route("/dead-letters", get(dead_letters::list))
        .route("/dead-letters/recover", post(dead_letters::recover))
        .route("/jobs/{id}", get(jobs::show))
        .route("/jobs/{id}/cancel", post(jobs::cancel))
        .route("/events", get(events::list))
        .route("/events/{id}", get(events::show))
        .route("/events/{id}/replay", post(events::replay))
        .route("/connections", get(connections::list))
        .route("/connections/new", get(connection_form::blank).post(connection_form::create))
        .route("/connections/{id}", get(connections::show))
        .route("/connections/{id}/edit", get(connection_form::filled).post(connection_form::save))
        .route("/connections/{id}/delete", post(connections::delete))
        .route("/{*rest}", get(errors::not_found))
        .merge(of_owner())
        .layer(from_fn_with_state(service.clone(), visit::guard));
    Routes::new()
        .route("/dashboard", get(sign_in::home))
        .route("/dashboard/", get(sign_in::home))
        .route("/dashboard/sign-in", get(sign_in::form).post(sign_in::with_key))
        .route("/dashboard/enter", get(sign_in::follow_link))
        .route("/dashboard/assets/brand.css", get(brand::style_sheet))
        .route("/dashboard/assets/{name}", get(assets::get))
        .route("/dashboard/{project}/", get(sign_in::without_slash))
        .nest("/dashboard/{project}", of_project)
        .layer(from_fn_with_state(service.clone(), errors::as_pages))
        .layer(map_response(render::harden))
}

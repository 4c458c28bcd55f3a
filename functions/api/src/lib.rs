//! Hookline's HTTP API. A handler parses, calls one use case, and renders.

mod caller;
mod input;
mod list;
mod routes;

use axum::routing::{delete, get, post};
use hookline_http::Routes;

use crate::routes::{
    connections, deliveries, endpoints, event_types, events, jobs, keys, projects, triggers,
};

/// Every route that takes an API key.
pub fn routes() -> Routes {
    Routes::new()
        .route("/v1/triggers", post(triggers::create).get(triggers::list))
        .route(
            "/v1/triggers/{id}",
            get(triggers::get).patch(triggers::edit).delete(triggers::delete),
        )
        .route("/v1/triggers/{id}/rotate-secret", post(triggers::rotate_secret))
        .route("/v1/triggers/{id}/test-fire", post(triggers::test_fire))
        .route("/v1/triggers/{id}/deliveries", get(deliveries::list))
        .route("/v1/triggers/{id}/deliveries/{did}", get(deliveries::get_of_trigger))
        .route("/v1/triggers/{id}/dlq", get(deliveries::list_dead))
        .route("/v1/triggers/{id}/recover", post(jobs::recover))
        .route("/v1/triggers/deliveries/{did}/redeliver", post(deliveries::redeliver))
        .route("/v1/triggers/retry-pending", post(jobs::retry_pending))
        .route("/v1/deliveries/{did}", get(deliveries::get))
        .route("/v1/jobs/{id}", get(jobs::get))
        .merge(endpoints::routes::<endpoints::Webhooks>())
        .merge(endpoints::routes::<endpoints::WebhookEndpoints>())
        .route("/v1/events", post(events::publish).get(events::list))
        .route("/v1/events/batch", post(events::publish_batch))
        .route("/v1/events/{id}", get(events::get))
        .route("/v1/events/{id}/replay", post(events::replay))
        .route("/v1/event-types", post(event_types::register).get(event_types::list))
        .route("/v1/event-types/{name}", delete(event_types::delete))
        .route("/v1/keys", post(keys::create).get(keys::list))
        .route("/v1/keys/{id}", delete(keys::revoke))
        .route("/v1/projects", post(projects::create).get(projects::list))
        .route("/v1/connections", post(connections::create).get(connections::list))
        .route(
            "/v1/connections/{id}",
            get(connections::get).patch(connections::edit).delete(connections::delete),
        )
        .route("/v1/connections/{id}/requests", get(connections::list_requests))
        .route("/v1/providers", get(connections::list_providers))
}

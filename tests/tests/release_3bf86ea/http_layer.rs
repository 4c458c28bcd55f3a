//! The public items of `hookline_http`.

use std::{convert::Infallible, fmt::Debug, sync::Arc};

use axum::{
    Router,
    body::{Body, Bytes},
    extract::{FromRequestParts, State},
    response::IntoResponse,
};
use hookline_domain::ids::{RequestId, TriggerId};
use hookline_http::{
    Accepted, App, Created, Describe, Filter, Id, Origin, Problem, Reply, Route, Routes,
    openapi::Operation,
};
use hookline_service::{Error, Service, function::Needs};
use lambda_http::request::LambdaRequest;
use lambda_runtime::LambdaEvent;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::Serialize;
use serde_json::Value;

use crate::{implements, sendable};

async fn gateway_run(
    needs: Needs,
    routes: impl FnOnce(&Arc<Service>) -> Routes,
) -> Result<(), lambda_runtime::Error> {
    hookline_http::gateway::run(needs, routes).await
}

async fn gateway_handle(
    router: Router,
    event: LambdaEvent<LambdaRequest>,
) -> Result<impl Serialize, lambda_runtime::Error> {
    hookline_http::gateway::handle(router, event).await
}

implements!(Operation<'static> => Send);

fn operation_takes<T: JsonSchema>(
    this: &mut Operation<'_>,
    place: &str,
    name: &str,
    meaning: &str,
) {
    Operation::takes::<T>(this, place, name, meaning)
}

fn operation_takes_body<T: JsonSchema>(this: &mut Operation<'_>) {
    Operation::takes_body::<T>(this)
}

fn operation_takes_bytes(this: &mut Operation<'_>) {
    Operation::takes_bytes(this)
}

fn operation_needs(this: &mut Operation<'_>, scope: &str) {
    Operation::needs(this, scope)
}

fn operation_refuses(this: &mut Operation<'_>, statuses: &[u16]) {
    Operation::refuses(this, statuses)
}

const _: fn(&[Route]) -> Value = hookline_http::openapi::document;

implements!(Origin => Describe, FromRequestParts<(), Rejection = Infallible>, Send, Sync);

fn origin_fields(value: Origin) {
    let _: String = value.0;
}

fn origin_filled_in(value: Origin) -> Origin {
    Origin(value.0)
}

implements!(Id<TriggerId, 1> => Describe, FromRequestParts<(), Rejection = Problem>, Send, Sync);

fn id_fields<T, const N: usize>(value: Id<T, N>) {
    let _: T = value.0;
}

fn id_filled_in<T, const N: usize>(value: Id<T, N>) -> Id<T, N> {
    Id(value.0)
}

implements!(Problem => Clone, Debug, From<Error>, IntoResponse, JsonSchema, Send, Serialize, Sync);

fn problem_fields(value: Problem) {
    let _: String = value.message;
    let _: u16 = value.status;
}

const _: fn(&Problem) -> bool = Problem::is_fault;
const _: fn(&Problem, &Service, &RequestId) = Problem::report;

fn problem_reply_with(
    this: Problem,
    service: &Service,
    request_id: &RequestId,
    more: impl Serialize,
) -> axum::response::Response {
    Problem::reply_with(this, service, request_id, more)
}

fn reply_alias<T>(value: Reply<T>) -> Result<T, Problem> {
    value
}

implements!(Accepted<String> => Describe, IntoResponse, Send, Sync);

fn accepted_fields<T>(value: Accepted<T>) {
    let _: T = value.0;
}

fn accepted_filled_in<T>(value: Accepted<T>) -> Accepted<T> {
    Accepted(value.0)
}

implements!(Created<String> => Describe, IntoResponse, Send, Sync);

fn created_fields<T>(value: Created<T>) {
    let _: T = value.0;
}

fn created_filled_in<T>(value: Created<T>) -> Created<T> {
    Created(value.0)
}

fn filter_alias(value: Filter) -> (&'static str, &'static str, fn(&mut SchemaGenerator) -> Schema) {
    value
}

implements!(Route => Send, Sync);
const _: fn(Route, &'static [Filter]) -> Route = Route::filtered;
const _: fn(Route, &'static [&'static str]) -> Route = Route::requiring;
const _: fn(Route) -> Route = Route::conflicting;
const _: fn(Vec<Route>) -> Routes = Route::serve;

fn app_alias(value: App) -> State<Arc<Service>> {
    value
}

fn routes_alias(value: Routes) -> Router<Arc<Service>> {
    value
}

const _: fn(Routes, Arc<Service>) -> Router = hookline_http::router;

async fn bytes(body: Body) -> Result<Bytes, Error> {
    sendable(hookline_http::bytes(body)).await
}

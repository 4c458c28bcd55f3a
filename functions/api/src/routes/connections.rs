//! `/v1/connections`.

use axum::{Json, response::NoContent};
use base64::{Engine, prelude::BASE64_STANDARD};
use hookline_domain::{
    inbound::{Connection, Credential, LoggedRequest, Outcome, Provider, Verification},
    value::{ConnectionId, EventId, Iso, Label, ProjectId, RequestId},
    wire::WebhookUrl,
};
use hookline_http::{App, Created, Filter, Id, Origin, Reply, Route};
use hookline_service::{Error, inbound::ConnectionEdit};
use schemars::{JsonSchema, SchemaGenerator};
use serde::{Deserialize, Serialize};

use crate::{
    caller::{Caller, ReadConnections, WriteConnections},
    idempotency::repeatable,
    input::{Body, Change, FROM, Query, TO, blankable, present},
    list::List,
};

const OUTCOME: Filter =
    ("outcome", "Only those with this outcome.", SchemaGenerator::subschema_for::<Outcome>);

pub fn table() -> Vec<Route> {
    vec![
        repeatable(
            Route::new("POST /v1/connections", "Create a connection", create)
                .requiring(&["server_id", "credentials"]),
        ),
        Route::new("GET /v1/connections", "List connections", list),
        Route::new("GET /v1/connections/{id}", "Get a connection", get),
        Route::new("PATCH /v1/connections/{id}", "Update a connection", edit),
        Route::new("DELETE /v1/connections/{id}", "Delete a connection", delete),
        Route::new(
            "GET /v1/connections/{id}/requests",
            "List a connection's requests",
            list_requests,
        )
        .filtered(&[OUTCOME, FROM, TO]),
    ]
}

#[derive(Deserialize)]
struct Named(#[serde(deserialize_with = "Provider::deserialize_id")] &'static Provider);

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, expecting = "an object, such as {\"secret\": \"…\"}")]
struct CredentialFields {
    #[serde(deserialize_with = "present")]
    secret: Change<String>,
    #[serde(deserialize_with = "present")]
    previous_secret: Change<String>,
    #[serde(deserialize_with = "present")]
    public_key: Change<String>,
    #[serde(deserialize_with = "present")]
    private_key: Change<String>,
    #[serde(deserialize_with = "present")]
    username: Change<String>,
    #[serde(deserialize_with = "present")]
    password: Change<String>,
    #[serde(deserialize_with = "present")]
    api_token: Change<String>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(rename = "ConnectionFields")]
pub struct Fields {
    /// The provider. It cannot be changed.
    #[schemars(with = "Option<String>", extend("examples" = ["asaas"]))]
    server_id: Option<Named>,
    #[serde(deserialize_with = "blankable")]
    name: Change<Label>,
    credentials: CredentialFields,
    #[serde(deserialize_with = "present")]
    verification: Change<Verification>,
    /// Where the provider's API is, if not at its usual address.
    #[serde(deserialize_with = "blankable")]
    api_base: Change<WebhookUrl>,
}

impl From<Fields> for ConnectionEdit {
    fn from(Fields { name, credentials: given, verification, api_base, .. }: Fields) -> Self {
        let credentials = [
            (Credential::Secret, given.secret),
            (Credential::PreviousSecret, given.previous_secret),
            (Credential::PublicKey, given.public_key),
            (Credential::PrivateKey, given.private_key),
            (Credential::Username, given.username),
            (Credential::Password, given.password),
            (Credential::ApiToken, given.api_token),
        ];
        let credentials =
            credentials.into_iter().filter_map(|(which, change)| Some((which, change?))).collect();
        Self { name, credentials, verification, api_base }
    }
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Connection")]
pub struct View {
    id: ConnectionId,
    server_id: &'static str,
    name: Option<Label>,
    project_id: ProjectId,
    livemode: bool,
    /// Where the provider should post.
    inbound_url: String,
    verification: Option<Verification>,
    api_base: Option<WebhookUrl>,
    warnings: Vec<&'static str>,
    created_at: Iso,
}

impl View {
    fn new(connection: Connection, Origin(origin): &Origin) -> Self {
        let warning = "credentials.api_token is missing, so notices that need a read-back are answered with 503";
        Self {
            inbound_url: format!(
                "{origin}/v1/webhooks/{}/{}",
                connection.provider.id, connection.id
            ),
            warnings: Vec::from_iter(connection.lacks_api_token().then_some(warning)),
            livemode: connection.tenant.livemode(),
            id: connection.id,
            server_id: connection.provider.id,
            name: connection.name,
            project_id: connection.tenant.project,
            verification: connection.verification,
            api_base: connection.api_base,
            created_at: Iso(connection.created_at),
        }
    }
}

async fn create(
    app: App,
    caller: Caller<WriteConnections>,
    origin: Origin,
    Body(mut fields): Body<Fields>,
) -> Reply<Created<View>> {
    let Named(provider) = fields
        .server_id
        .take()
        .ok_or_else(|| Error::invalid("server_id", "is required; GET /v1/providers lists them"))?;
    let connection = app.connections().create(&caller.tenant, provider, fields.into()).await?;
    Ok(Created(View::new(connection, &origin)))
}

async fn list(
    app: App,
    caller: Caller<ReadConnections>,
    origin: Origin,
    query: Query,
) -> Reply<Json<List<View>>> {
    Ok(List::of(
        app.connections().list(&caller.tenant, &query.page_request()?).await?,
        |connection| View::new(connection, &origin),
    ))
}

async fn get(
    app: App,
    caller: Caller<ReadConnections>,
    origin: Origin,
    Id(id): Id<ConnectionId>,
) -> Reply<Json<View>> {
    Ok(Json(View::new(app.connections().get(&caller.tenant, &id).await?.value, &origin)))
}

async fn edit(
    app: App,
    caller: Caller<WriteConnections>,
    origin: Origin,
    Id(id): Id<ConnectionId>,
    Body(fields): Body<Fields>,
) -> Reply<Json<View>> {
    if fields.server_id.is_some() {
        return Err(
            Error::invalid("server_id", "cannot be changed; make another connection").into()
        );
    }
    Ok(Json(View::new(app.connections().edit(&caller.tenant, &id, fields.into()).await?, &origin)))
}

async fn delete(
    app: App,
    caller: Caller<WriteConnections>,
    Id(id): Id<ConnectionId>,
) -> Reply<NoContent> {
    app.connections().delete(&caller.tenant, &id).await?;
    Ok(NoContent)
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "InboundRequest")]
struct RequestView {
    id: RequestId,
    received_at: Iso,
    outcome: Outcome,
    http_status: u16,
    reason: Option<String>,
    event_ids: Vec<EventId>,
    event_count: usize,
    #[serde(flatten)]
    kept: Option<KeptBody>,
}

#[derive(Serialize, JsonSchema)]
struct KeptBody {
    body: String,
    body_base64: String,
    truncated: bool,
}

impl From<LoggedRequest> for RequestView {
    fn from(
        LoggedRequest {
            place,
            request_id,
            outcome,
            reason,
            event_ids,
            event_count,
            body,
            is_truncated,
        }: LoggedRequest,
    ) -> Self {
        let http_status = match outcome {
            Outcome::Rejected => 401,
            Outcome::TooLarge => 413,
            Outcome::Unavailable => 503,
            _ => 200,
        };
        let kept = body.map(|body_base64| {
            let body =
                String::from_utf8_lossy(&BASE64_STANDARD.decode(&body_base64).unwrap_or_default())
                    .into();
            KeptBody { body, body_base64, truncated: is_truncated }
        });
        Self {
            id: request_id,
            received_at: Iso(place.accepted_at()),
            outcome,
            http_status,
            reason,
            event_ids,
            event_count,
            kept,
        }
    }
}

async fn list_requests(
    app: App,
    caller: Caller<ReadConnections>,
    Id(id): Id<ConnectionId>,
    mut query: Query,
) -> Reply<Json<List<RequestView>>> {
    let (outcome, period, requested) =
        (query.take("outcome")?, query.period()?, query.page_request()?);
    let connection = app.connections().get(&caller.tenant, &id).await?;
    Ok(List::of(
        app.connections().list_requests(&connection, period, outcome, &requested).await?,
        RequestView::from,
    ))
}

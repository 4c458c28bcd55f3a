//! `/v1/keys`.

use std::collections::BTreeSet;

use axum::{Json, http::StatusCode};
use hookline_domain::{
    api_key::{ApiKey, Grant, Scope},
    ids::{KeyId, ProjectId},
    tenant::Environment,
    text::Label,
    time::{Iso, WrittenTime},
};
use hookline_http::{App, Id, Reply};
use serde::{Deserialize, Serialize};

use crate::{
    caller::{Admin, Caller},
    input::{Body, Query},
    list::List,
};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Fields {
    name: Label,
    scopes: BTreeSet<Scope>,
    project_id: Option<ProjectId>,
    expires_at: Option<WrittenTime>,
}

#[derive(Serialize)]
pub struct View {
    id: KeyId,
    name: Label,
    scopes: BTreeSet<Scope>,
    project_id: Option<ProjectId>,
    livemode: bool,
    expires_at: Option<Iso>,
    created_at: Iso,
    #[serde(skip_serializing_if = "Option::is_none")]
    key: Option<String>,
}

impl From<ApiKey> for View {
    fn from(key: ApiKey) -> Self {
        Self {
            id: key.id,
            name: key.name,
            scopes: key.grant.scopes,
            project_id: key.grant.project,
            livemode: key.environment == Environment::Live,
            expires_at: key.grant.expires_at.map(Iso),
            created_at: Iso(key.created_at),
            key: None,
        }
    }
}

pub async fn create(
    app: App,
    caller: Caller<Admin>,
    Body(fields): Body<Fields>,
) -> Reply<(StatusCode, Json<View>)> {
    let expires_at = fields.expires_at.map(|time| time.first);
    let wanted = Grant { scopes: fields.scopes, project: fields.project_id, expires_at };
    let issued = app.create_key(&caller.key, fields.name, wanted).await?;
    Ok((
        StatusCode::CREATED,
        Json(View { key: Some(issued.token.expose().to_owned()), ..issued.key.into() }),
    ))
}

pub async fn list(app: App, caller: Caller<Admin>, query: Query) -> Reply<Json<List>> {
    Ok(List::of(app.list_keys(&caller.key, &query.window()?).await?, View::from))
}

pub async fn revoke(app: App, caller: Caller<Admin>, Id(id): Id<KeyId>) -> Reply<StatusCode> {
    app.revoke_key(&caller.key, &id).await?;
    Ok(StatusCode::NO_CONTENT)
}

//! `/v1/projects`.

use axum::{Json, http::StatusCode};
use hookline_domain::{
    api_key::ApiKey,
    ids::{OrgId, ProjectId},
    tenant::Project,
    text::Label,
    time::Iso,
};
use hookline_http::{App, Reply};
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
}

#[derive(Serialize)]
pub struct View {
    id: ProjectId,
    org_id: OrgId,
    name: Label,
    is_default: bool,
    created_at: Iso,
}

impl View {
    fn new(Project { org, id, name, created_at }: Project, viewer: &ApiKey) -> Self {
        Self {
            is_default: id == viewer.default_project,
            id,
            org_id: org,
            name,
            created_at: Iso(created_at),
        }
    }
}

pub async fn create(
    app: App,
    caller: Caller<Admin>,
    Body(fields): Body<Fields>,
) -> Reply<(StatusCode, Json<View>)> {
    let project = app.create_project(&caller.key, fields.name).await?;
    Ok((StatusCode::CREATED, Json(View::new(project, &caller.key))))
}

pub async fn list(app: App, caller: Caller<Admin>, query: Query) -> Reply<Json<List>> {
    Ok(List::of(app.list_projects(&caller.key, &query.window()?).await?, |project| {
        View::new(project, &caller.key)
    }))
}

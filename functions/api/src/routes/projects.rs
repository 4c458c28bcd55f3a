//! `/v1/projects`.

use axum::Json;
use hookline_domain::{
    account::{ApiKey, Project},
    value::{Iso, Label, OrgId, ProjectId},
};
use hookline_http::{App, Created, Reply, Route};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    caller::{Admin, Caller},
    input::{Body, Query},
    list::List,
};

pub fn table() -> Vec<Route> {
    vec![
        Route::new("POST /v1/projects", "Create a project", create),
        Route::new("GET /v1/projects", "List projects", list),
    ]
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "ProjectFields")]
pub struct Fields {
    name: Label,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Project")]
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

async fn create(
    app: App,
    caller: Caller<Admin>,
    Body(fields): Body<Fields>,
) -> Reply<Created<View>> {
    let project = app.accounts().create_project(&caller.key, fields.name).await?;
    Ok(Created(View::new(project, &caller.key)))
}

async fn list(app: App, caller: Caller<Admin>, query: Query) -> Reply<Json<List<View>>> {
    Ok(List::of(
        app.accounts().list_projects(&caller.key, &query.page_request()?).await?,
        |project| View::new(project, &caller.key),
    ))
}

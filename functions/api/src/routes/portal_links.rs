//! `/v1/portal-links`.

use std::{collections::BTreeSet, time::Duration};

use hookline_domain::{
    account::Scope,
    value::{Iso, ProjectId},
};
use hookline_http::{App, Created, Origin, Reply, Route};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    caller::{Caller, WriteTriggers},
    input::Body,
};

pub fn table() -> Vec<Route> {
    vec![Route::new("POST /v1/portal-links", "Create a portal link", create)]
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "PortalLinkFields")]
struct Fields {
    /// The project, if not the request's.
    project_id: Option<ProjectId>,
    /// What the link may do. The default is the key's own scopes on triggers and events.
    scopes: Option<BTreeSet<Scope>>,
    /// Seconds until it stops working. The default is an hour.
    #[schemars(range(min = 1, max = 604_800))]
    expires_in: Option<u64>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "PortalLink")]
struct View {
    /// It signs in whoever opens it. It is shown only this once.
    url: String,
    project_id: ProjectId,
    livemode: bool,
    scopes: BTreeSet<Scope>,
    expires_at: Iso,
}

async fn create(
    app: App,
    caller: Caller<WriteTriggers>,
    origin: Origin,
    Body(fields): Body<Fields>,
) -> Reply<Created<View>> {
    let tenant =
        app.access().tenant(&caller.key, fields.project_id.or(Some(caller.tenant.project))).await?;
    let life = fields.expires_in.map(Duration::from_secs);
    let link = app
        .sessions()
        .portal_link(&caller.key, tenant.project.clone(), fields.scopes, life)
        .await?;
    Ok(Created(View {
        url: link.url(&origin.0),
        livemode: tenant.livemode(),
        project_id: tenant.project,
        scopes: link.pass.grant.scopes,
        expires_at: Iso(link.expires_at),
    }))
}

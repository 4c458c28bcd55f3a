//! Going through every tenant.

use hookline_domain::{
    account::{Environment, Tenant},
    value::ProjectId,
};
use hookline_platform::{Fault, table::Table};

use crate::parallel::in_parallel;

/// Both environments of every project of every org, and of its triggers on all projects. Only keys are
/// read, so an org or a project that cannot be read hides nothing that it owns.
pub(super) async fn every_tenant(table: &Table) -> Result<Vec<Tenant>, Fault> {
    let orgs = table.org_ids().await?;
    let projects = in_parallel(orgs.iter().map(|org| table.project_ids(org))).await?;
    let mut tenants = Vec::new();
    for (org, projects) in orgs.iter().zip(projects) {
        for project in projects.into_iter().chain([ProjectId::all_projects()]) {
            tenants.extend(Environment::ALL.iter().map(|&environment| Tenant {
                org: org.clone(),
                project: project.clone(),
                environment,
            }));
        }
    }
    Ok(tenants)
}

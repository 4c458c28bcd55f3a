//! Going through every tenant.

use hookline_domain::account::{Environment, Tenant};
use hookline_platform::{Fault, table::Table};

use crate::parallel::in_parallel;

/// Both environments of every project of every org.
pub(crate) async fn every_tenant(table: &Table) -> Result<Vec<Tenant>, Fault> {
    let orgs = table.orgs().await?;
    let projects = in_parallel(orgs.iter().map(|org| table.projects(&org.id))).await?.concat();
    Ok(projects
        .iter()
        .flat_map(|project| Environment::ALL.iter().map(|half| project.tenant(*half)))
        .collect())
}

//! Rotating the root key.

use hookline_domain::{
    account::Tenant,
    inbound::Connection,
    value::{ConnectionId, TriggerId},
};
use hookline_platform::{Fault, clock::Clock, table::Table, vault::Vault};
use secrecy::ExposeSecret;

use super::every_tenant;
use crate::{parallel::in_parallel, secrets::SecretStore, triggers::TriggerWriter};

/// What a rotation of the root key did.
#[derive(Debug, serde::Serialize)]
pub struct Rotated {
    /// The new version.
    pub version: u32,
    /// How many triggers and connections were encrypted again.
    pub resealed: usize,
}

/// Moves every secret to a new version of the root key.
#[derive(Clone, Copy)]
pub struct RootKeyRotation<'a> {
    pub(crate) table: &'a Table,
    pub(crate) clock: &'a dyn Clock,
    pub(crate) vault: &'a Vault,
    pub(crate) secrets: SecretStore<'a>,
    pub(crate) trigger_writer: TriggerWriter<'a>,
}

impl RootKeyRotation<'_> {
    /// Adds a version to the root key and encrypts every secret under it. Deliveries go on
    /// meanwhile, and if it is interrupted each secret still opens.
    pub async fn rotate(&self) -> Result<Rotated, Fault> {
        let mut rotated = Rotated { version: self.vault.add_version().await?, resealed: 0 };
        for tenant in every_tenant(self.table).await? {
            let ids = self.table.trigger_ids(&tenant).await?;
            rotated.resealed +=
                in_parallel(ids.iter().map(|id| self.reencrypt_trigger(&tenant, id))).await?.len();
            let ids = self.table.connection_ids(&tenant).await?;
            rotated.resealed +=
                in_parallel(ids.iter().map(|id| self.reencrypt_connection(&tenant, id)))
                    .await?
                    .len();
        }
        Ok(rotated)
    }

    async fn reencrypt_connection(&self, tenant: &Tenant, id: &ConnectionId) -> Result<(), Fault> {
        while let Some(read) = self.table.connection(tenant, id).await? {
            let credentials = self
                .secrets
                .encrypt_credentials(id, &self.secrets.credentials(&read).await?)
                .await?;
            if self
                .table
                .put_connection(Some(&read), &Connection { credentials, ..read.value.clone() })
                .await?
            {
                break;
            }
        }
        Ok(())
    }

    async fn reencrypt_trigger(&self, tenant: &Tenant, id: &TriggerId) -> Result<(), Fault> {
        while let Some(read) = self.table.trigger(tenant, id).await? {
            let mut trigger = read.value.clone();
            for encrypted in trigger.encrypted_parts() {
                *encrypted = self
                    .vault
                    .encrypt(
                        id.as_str(),
                        self.vault.decrypt(id.as_str(), encrypted).await?.expose_secret(),
                    )
                    .await?;
            }
            if self
                .trigger_writer
                .write(Some(&read), &trigger, None, self.clock.now())
                .await?
                .is_ok()
            {
                break;
            }
        }
        Ok(())
    }
}

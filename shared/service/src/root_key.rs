//! Opening secrets and credentials, and moving them to a new version of the root key.

use hookline_domain::{
    account::Tenant,
    inbound::{Connection, Credentials},
    trigger::Trigger,
    value::{ConnectionId, Sealed, SigningSecret, TriggerId},
    wire::Secrets,
};
use hookline_platform::Fault;
use secrecy::ExposeSecret;

use crate::{Service, side_by_side};

/// What a rotation of the root key did.
#[derive(Debug, serde::Serialize)]
pub struct Rotated {
    /// The new version.
    pub version: u32,
    /// How many triggers and connections were sealed again.
    pub resealed: usize,
}

impl Service {
    pub(crate) async fn open_secret(
        &self,
        trigger: &Trigger,
        sealed: &Sealed,
    ) -> Result<SigningSecret, Fault> {
        let clear = self.vault.open(trigger.id.as_str(), sealed).await?;
        clear
            .expose_secret()
            .parse()
            .map_err(|why| Fault::Unreadable(format!("the secret of {} {why}", trigger.id)))
    }

    /// The secrets that sign a trigger's attempts now.
    pub(crate) async fn secrets(&self, trigger: &Trigger) -> Result<Secrets, Fault> {
        let previous = match trigger.secret_in_grace(self.now()) {
            Some(sealed) => Some(self.open_secret(trigger, sealed).await?),
            None => None,
        };
        Ok(Secrets { current: self.open_secret(trigger, &trigger.secret).await?, previous })
    }

    pub(crate) async fn open_credentials(
        &self,
        connection: &Connection,
    ) -> Result<Credentials, Fault> {
        let json = self.vault.open(connection.id.as_str(), &connection.credentials).await?;
        Credentials::from_json(&json).ok_or_else(|| {
            Fault::Unreadable(format!("the credentials of {} cannot be read", connection.id))
        })
    }

    pub(crate) async fn seal_credentials(
        &self,
        owner: &ConnectionId,
        credentials: &Credentials,
    ) -> Result<Sealed, Fault> {
        self.vault.seal(owner.as_str(), credentials.to_json().expose_secret()).await
    }

    /// Adds a version to the root key and seals every secret under it. Deliveries go on
    /// meanwhile, and if it is interrupted each secret still opens.
    pub async fn rotate_root_key(&self) -> Result<Rotated, Fault> {
        let mut rotated = Rotated { version: self.vault.add_version().await?, resealed: 0 };
        for tenant in self.every_tenant().await? {
            let ids = self.table.trigger_ids(&tenant).await?;
            rotated.resealed +=
                side_by_side(ids.iter().map(|id| self.reseal(&tenant, id))).await?.len();
            let ids = self.table.connection_ids(&tenant).await?;
            rotated.resealed +=
                side_by_side(ids.iter().map(|id| self.reseal_connection(&tenant, id))).await?.len();
        }
        Ok(rotated)
    }

    async fn reseal_connection(&self, tenant: &Tenant, id: &ConnectionId) -> Result<(), Fault> {
        while let Some(read) = self.table.connection(tenant, id).await? {
            let credentials =
                self.seal_credentials(id, &self.open_credentials(&read).await?).await?;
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

    async fn reseal(&self, tenant: &Tenant, id: &TriggerId) -> Result<(), Fault> {
        while let Some(read) = self.table.trigger(tenant, id).await? {
            let mut trigger = read.value.clone();
            for sealed in trigger.sealed_parts() {
                *sealed = self
                    .vault
                    .seal(id.as_str(), self.vault.open(id.as_str(), sealed).await?.expose_secret())
                    .await?;
            }
            if self.write_trigger(Some(&read), &trigger, None, self.now()).await?.is_ok() {
                break;
            }
        }
        Ok(())
    }
}

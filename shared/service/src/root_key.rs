//! Opening triggers' secrets, and moving them to a new version of the root key.

use hookline_domain::{
    ids::TriggerId,
    profile::Secrets,
    secret::{Sealed, SigningSecret},
    tenant::Tenant,
    trigger::Trigger,
};
use hookline_platform::Fault;
use secrecy::ExposeSecret;

use crate::{Service, side_by_side};

/// What a rotation of the root key did.
#[derive(Debug, serde::Serialize)]
pub struct Rotated {
    /// The new version.
    pub version: u32,
    /// How many triggers' secrets were sealed again.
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

    /// Adds a version to the root key and seals every secret under it. Deliveries go on
    /// meanwhile, and if it is interrupted each secret still opens.
    pub async fn rotate_root_key(&self) -> Result<Rotated, Fault> {
        let mut rotated = Rotated { version: self.vault.add_version().await?, resealed: 0 };
        for tenant in self.every_tenant().await? {
            let ids = self.table.trigger_ids(&tenant).await?;
            rotated.resealed +=
                side_by_side(ids.iter().map(|id| self.reseal(&tenant, id))).await?.len();
        }
        Ok(rotated)
    }

    async fn reseal(&self, tenant: &Tenant, id: &TriggerId) -> Result<(), Fault> {
        while let Some(read) = self.table.trigger(tenant, id).await? {
            let mut trigger = read.value.clone();
            for sealed in [&mut trigger.secret]
                .into_iter()
                .chain(trigger.retiring.as_mut().map(|old| &mut old.secret))
            {
                *sealed = self
                    .vault
                    .seal(id.as_str(), self.open_secret(&read, sealed).await?.expose())
                    .await?;
            }
            if self.write_trigger(Some(&read), &trigger, self.now()).await?.is_ok() {
                break;
            }
        }
        Ok(())
    }
}

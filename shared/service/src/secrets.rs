//! Decrypting and encrypting what triggers and connections keep secret.

use hookline_domain::{
    inbound::{Connection, Credentials},
    trigger::{EncryptedControl, Trigger},
    value::{ConnectionId, Encrypted, SigningSecret, TriggerId},
    wire::Secrets,
};
use hookline_platform::{Fault, clock::Clock, vault::Vault};
use secrecy::ExposeSecret;
use serde::de::DeserializeOwned;

/// The vault, for values that belong to a trigger or a connection.
#[derive(Clone, Copy)]
pub(crate) struct SecretStore<'a> {
    pub clock: &'a dyn Clock,
    pub vault: &'a Vault,
}

impl SecretStore<'_> {
    pub(crate) async fn signing_secret(
        &self,
        trigger: &Trigger,
        encrypted: &Encrypted,
    ) -> Result<SigningSecret, Fault> {
        let clear = self.vault.decrypt(trigger.id.as_str(), encrypted).await?;
        clear
            .expose_secret()
            .parse()
            .map_err(|why| Fault::Unreadable(format!("the secret of {} {why}", trigger.id)))
    }

    /// The secrets that sign a trigger's attempts now.
    pub(crate) async fn signing_secrets(&self, trigger: &Trigger) -> Result<Secrets, Fault> {
        let previous = match trigger.secret_in_grace(self.clock.now()) {
            Some(encrypted) => Some(self.signing_secret(trigger, encrypted).await?),
            None => None,
        };
        Ok(Secrets { current: self.signing_secret(trigger, &trigger.secret).await?, previous })
    }

    pub(crate) async fn credentials(&self, connection: &Connection) -> Result<Credentials, Fault> {
        let json = self.vault.decrypt(connection.id.as_str(), &connection.credentials).await?;
        Credentials::from_json(&json).ok_or_else(|| {
            Fault::Unreadable(format!("the credentials of {} cannot be read", connection.id))
        })
    }

    pub(crate) async fn encrypt_credentials(
        &self,
        owner: &ConnectionId,
        credentials: &Credentials,
    ) -> Result<Encrypted, Fault> {
        self.vault.encrypt(owner.as_str(), credentials.to_json().expose_secret()).await
    }

    /// A control with its private values.
    pub(crate) async fn control<T: DeserializeOwned>(
        &self,
        id: &TriggerId,
        hidden: Option<&EncryptedControl<T>>,
    ) -> Result<Option<T>, Fault> {
        let Some(hidden) = hidden else { return Ok(None) };
        let json = self.vault.decrypt(id.as_str(), &hidden.sealed).await?;
        serde_json::from_str(json.expose_secret())
            .map_err(|_| Fault::Unreadable(format!("a control of {id} cannot be read")))
    }
}

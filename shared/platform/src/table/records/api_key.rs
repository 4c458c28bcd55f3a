//! API keys.

use std::collections::BTreeSet;

use hookline_domain::{
    account::{ApiKey, Environment, Grant, Scope},
    value::{Invalid, KeyId, Moment, OrgId, ProjectId},
};

use crate::{
    Fault,
    table::engine::{
        Item, Key, Listing, PageRequest, Record, StoredForm, Table, Write, keys, stored_form,
    },
};

stored_form! {
    struct ApiKeyRecord for ApiKey {
        id: KeyId,
        name: String,
        hash: String,
        org: OrgId,
        default_project: ProjectId,
        environment: Environment,
        grant: GrantForm,
        created_at: Moment,
    }
}

impl Record for ApiKeyRecord {
    type Value = ApiKey;
    const FORMAT: u64 = 1;
}

stored_form! {
    pub(super) struct GrantForm for Grant {
        scopes: Vec<String>,
        project: Option<ProjectId>,
        expires_at: Option<Moment>,
    }
}

impl StoredForm<BTreeSet<Scope>> for Vec<String> {
    fn of(scopes: &BTreeSet<Scope>) -> Self {
        scopes.iter().map(Scope::to_string).collect()
    }

    /// A later release's scope allows nothing here, and the key's others go on working.
    fn restore(self) -> Result<BTreeSet<Scope>, Invalid> {
        Ok(self.iter().filter_map(|scope| scope.parse().ok()).collect())
    }
}

/// A key is stored twice: where its token finds it, and where its org lists it.
fn locations(key: &ApiKey) -> [Key; 2] {
    [keys::api_key(&key.hash), Key::new(keys::listed_keys(&key.org, key.environment), &key.id)]
}

pub(super) fn put_key(key: &ApiKey) -> [Write; 2] {
    locations(key).map(|location| Write::put(Item::of::<ApiKeyRecord>(&location, key)))
}

impl Table {
    pub async fn put_key(&self, key: &ApiKey) -> Result<(), Fault> {
        self.transact(&put_key(key)).await.map(drop)
    }

    /// The key whose token has this hash.
    pub async fn key_by_hash(&self, hash: &str) -> Result<Option<ApiKey>, Fault> {
        self.get_value::<ApiKeyRecord>(&keys::api_key(hash)).await
    }

    /// A key of an org's environment.
    pub async fn key(
        &self,
        org: &OrgId,
        environment: Environment,
        id: &KeyId,
    ) -> Result<Option<ApiKey>, Fault> {
        self.get_value::<ApiKeyRecord>(&Key::new(keys::listed_keys(org, environment), id)).await
    }

    /// The keys that `viewer` may see.
    pub async fn list_keys(
        &self,
        viewer: &ApiKey,
        request: &PageRequest,
    ) -> Result<Listing<ApiKey>, Fault> {
        self.directory::<ApiKeyRecord>(
            keys::listed_keys(&viewer.org, viewer.environment),
            request,
            |key| viewer.oversees(key),
        )
        .await
    }

    pub async fn delete_key(&self, key: &ApiKey) -> Result<(), Fault> {
        self.transact(&locations(key).map(Write::delete)).await.map(drop)
    }
}

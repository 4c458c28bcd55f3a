//! Orgs, projects, API keys and event types.

use hookline_domain::{
    account::{ApiKey, Environment, Org, Project},
    event::{EventName, EventType},
    value::{KeyId, OrgId, ProjectId},
};

use crate::{
    Fault,
    table::engine::{Item, Key, Listing, PageRequest, Table, Write, keys},
};

fn put_project(project: &Project) -> Write {
    Write::put(Item::of(&keys::project(&project.org, &project.id), project))
}

/// A key is stored twice: where its token finds it, and where its org lists it.
fn locations(key: &ApiKey) -> [Key; 2] {
    [keys::api_key(&key.hash), Key::new(keys::listed_keys(&key.org, key.environment), &key.id)]
}

fn put_key(key: &ApiKey) -> [Write; 2] {
    locations(key).map(|location| Write::put(Item::of(&location, key)))
}

impl Table {
    /// Stores an org with its default project and first keys, or none of them.
    pub async fn put_org(
        &self,
        org: &Org,
        project: &Project,
        first_keys: &[ApiKey],
    ) -> Result<(), Fault> {
        let mut writes = vec![Write::put(Item::of(&keys::org(&org.id), org)), put_project(project)];
        writes.extend(first_keys.iter().flat_map(put_key));
        self.transact(&writes).await.map(drop)
    }

    pub async fn org(&self, id: &OrgId) -> Result<Option<Org>, Fault> {
        self.get_value(&keys::org(id)).await
    }

    pub async fn orgs(&self) -> Result<Vec<Org>, Fault> {
        self.all(keys::ORGS).await
    }

    pub async fn put_project(&self, project: &Project) -> Result<(), Fault> {
        self.write(put_project(project)).await.map(drop)
    }

    /// A project of `org`.
    pub async fn project(&self, org: &OrgId, id: &ProjectId) -> Result<Option<Project>, Fault> {
        self.get_value(&keys::project(org, id)).await
    }

    /// Every project of `org`.
    pub async fn projects(&self, org: &OrgId) -> Result<Vec<Project>, Fault> {
        self.all(keys::projects(org)).await
    }

    /// The projects that `viewer` reaches.
    pub async fn list_projects(
        &self,
        viewer: &ApiKey,
        request: &PageRequest,
    ) -> Result<Listing<Project>, Fault> {
        self.directory(keys::projects(&viewer.org), request, |project: &Project| {
            viewer.grant.reaches(&project.id)
        })
        .await
    }

    pub async fn put_key(&self, key: &ApiKey) -> Result<(), Fault> {
        self.transact(&put_key(key)).await.map(drop)
    }

    /// The key whose token has this hash.
    pub async fn key_by_hash(&self, hash: &str) -> Result<Option<ApiKey>, Fault> {
        self.get_value(&keys::api_key(hash)).await
    }

    /// A key of an org's environment.
    pub async fn key(
        &self,
        org: &OrgId,
        environment: Environment,
        id: &KeyId,
    ) -> Result<Option<ApiKey>, Fault> {
        self.get_value(&Key::new(keys::listed_keys(org, environment), id)).await
    }

    /// The keys that `viewer` may see.
    pub async fn list_keys(
        &self,
        viewer: &ApiKey,
        request: &PageRequest,
    ) -> Result<Listing<ApiKey>, Fault> {
        self.directory(keys::listed_keys(&viewer.org, viewer.environment), request, |key| {
            viewer.oversees(key)
        })
        .await
    }

    pub async fn delete_key(&self, key: &ApiKey) -> Result<(), Fault> {
        self.transact(&locations(key).map(Write::delete)).await.map(drop)
    }

    /// Stores an event type, over any of its name.
    pub async fn put_event_type(&self, kind: &EventType) -> Result<(), Fault> {
        self.write(Write::put(Item::of(&keys::event_type(&kind.org, &kind.name), kind)))
            .await
            .map(drop)
    }

    /// An event type of `org`.
    pub async fn event_type(
        &self,
        org: &OrgId,
        name: &EventName,
    ) -> Result<Option<EventType>, Fault> {
        self.get_value(&keys::event_type(org, name)).await
    }

    /// The names that `org` has registered.
    pub async fn event_type_names(&self, org: &OrgId) -> Result<Vec<EventName>, Fault> {
        self.pick_all(keys::event_types(org), |item| item.key().sort.parse().ok()).await
    }

    /// The event types of `org`.
    pub async fn list_event_types(
        &self,
        org: &OrgId,
        request: &PageRequest,
    ) -> Result<Listing<EventType>, Fault> {
        self.directory(keys::event_types(org), request, |_| true).await
    }

    pub async fn delete_event_type(&self, kind: &EventType) -> Result<(), Fault> {
        self.write(Write::delete(keys::event_type(&kind.org, &kind.name))).await.map(drop)
    }
}

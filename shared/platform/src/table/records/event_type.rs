//! The event types that an org has registered.

use hookline_domain::{
    event::{EventName, EventType},
    value::{Moment, OrgId},
};

use crate::{
    Fault,
    table::engine::{Item, Listing, PageRequest, Record, Table, Write, keys, stored_form},
};

stored_form! {
    struct EventTypeRecord for EventType {
        org: OrgId,
        name: String,
        description: Option<String>,
        example: Option<String>,
        created_at: Moment,
    }
}

impl Record for EventTypeRecord {
    type Value = EventType;
    const FORMAT: u64 = 1;
}

impl Table {
    /// Stores an event type, over any of its name.
    pub async fn put_event_type(&self, kind: &EventType) -> Result<(), Fault> {
        let item = Item::of::<EventTypeRecord>(&keys::event_type(&kind.org, &kind.name), kind);
        self.write(Write::patch(item, &["description", "example", "created_at"])).await.map(drop)
    }

    /// The names that `org` has registered.
    pub async fn event_type_names(&self, org: &OrgId) -> Result<Vec<EventName>, Fault> {
        self.pick_all(keys::event_types(org), |item| Some(EventName::from_stored(item.key().sort)))
            .await
    }

    /// An event type of `org`.
    pub async fn event_type(
        &self,
        org: &OrgId,
        name: &EventName,
    ) -> Result<Option<EventType>, Fault> {
        self.get_value::<EventTypeRecord>(&keys::event_type(org, name)).await
    }

    /// The event types of `org`.
    pub async fn list_event_types(
        &self,
        org: &OrgId,
        request: &PageRequest,
    ) -> Result<Listing<EventType>, Fault> {
        self.directory::<EventTypeRecord>(keys::event_types(org), request, |_| true).await
    }

    pub async fn delete_event_type(&self, kind: &EventType) -> Result<(), Fault> {
        self.write(Write::delete(keys::event_type(&kind.org, &kind.name))).await.map(drop)
    }
}

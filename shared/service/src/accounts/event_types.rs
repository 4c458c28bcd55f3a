//! The event names that an org adds to the catalog.

use hookline_domain::{
    account::ApiKey,
    event::{EventData, EventName, EventPattern, EventType, catalog},
    value::{Label, OrgId},
};
use hookline_platform::{
    clock::Clock,
    table::{Listing, PageRequest, Table},
};

use crate::{
    Error,
    publishing::{check_data, check_not_reserved},
};

/// The org whose event types `key` may change. Every project shares them, so a key that is bound to
/// one may only read them.
pub fn event_type_owner(key: &ApiKey) -> Result<&OrgId, Error> {
    match key.grant.project {
        None => Ok(&key.org),
        Some(_) => Err(Error::Forbidden("this key is bound to one project, and event types belong to the whole org; use an unbound key".into())),
    }
}

/// An org's event types, and sample events of them.
#[derive(Clone, Copy)]
pub struct EventTypes<'a> {
    pub(crate) table: &'a Table,
    pub(crate) clock: &'a dyn Clock,
}

impl EventTypes<'_> {
    /// Registers a name, or replaces its description and example.
    pub async fn register(
        &self,
        org: &OrgId,
        name: EventName,
        description: Option<Label>,
        example: Option<EventData>,
    ) -> Result<EventType, Error> {
        check_not_reserved("name", &name)?;
        example.iter().try_for_each(|example| check_data("example", example))?;
        let created_at = self
            .table
            .event_type(org, &name)
            .await?
            .map_or_else(|| self.clock.now(), |known| known.created_at);
        let example = example.map(|example| example.as_str().to_owned());
        let kind = EventType { org: org.clone(), name, description, example, created_at };
        self.table.put_event_type(&kind).await?;
        Ok(kind)
    }

    /// The names that `org` has registered.
    pub async fn list(
        &self,
        org: &OrgId,
        request: &PageRequest,
    ) -> Result<Listing<EventType>, Error> {
        Ok(self.table.list_event_types(org, request).await?)
    }

    /// Forgets a name. Triggers that have it keep it.
    pub async fn delete(&self, org: &OrgId, name: &EventName) -> Result<(), Error> {
        let kind = self
            .table
            .event_type(org, name)
            .await?
            .ok_or_else(|| Error::not_found("event type", name))?;
        Ok(self.table.delete_event_type(&kind).await?)
    }

    /// Refuses a name that nobody publishes, which is most often a typo.
    pub(crate) async fn check_known(
        &self,
        org: &OrgId,
        patterns: Vec<&EventPattern>,
    ) -> Result<(), Error> {
        for name in patterns.into_iter().filter_map(EventPattern::exact) {
            if !catalog::is_built_in(&name) && self.table.event_type(org, &name).await?.is_none() {
                let registered = self.table.event_type_names(org).await?;
                let nearest = catalog::nearest_name(name.as_str(), &registered);
                if name.is_reserved() {
                    return Err(Error::invalid(
                        "event",
                        format!("{name} is none of Hookline's own; did you mean {nearest}?"),
                    ));
                }
                let why = format!(
                    r#"{name} is not a known event; did you mean {nearest}? To register it, POST /v1/event-types with {{"name": "{name}"}}"#
                );
                return Err(Error::invalid("event", why));
            }
        }
        Ok(())
    }

    /// A name that `pattern` matches, a real one if there is any.
    pub(crate) async fn sample_name(
        &self,
        org: &OrgId,
        pattern: &EventPattern,
    ) -> Result<EventName, Error> {
        if let Some(name) = pattern.exact().or_else(|| catalog::first_match(pattern).cloned()) {
            return Ok(name);
        }
        let registered =
            self.table.event_type_names(org).await?.into_iter().find(|name| pattern.matches(name));
        registered
            .map_or_else(|| pattern.made_up_name(), Ok)
            .map_err(|why| Error::invalid("event", why))
    }

    /// The org's own example for `name`, or else the catalog's.
    pub(crate) async fn sample_data(
        &self,
        org: &OrgId,
        name: &EventName,
    ) -> Result<EventData, Error> {
        let example = self
            .table
            .event_type(org, name)
            .await?
            .and_then(|kind| EventData::from_json(kind.example?).ok());
        Ok(example.unwrap_or_else(|| catalog::fixture(name)))
    }
}

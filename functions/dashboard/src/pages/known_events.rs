//! The event types that a visitor can choose from.

use std::collections::BTreeMap;

use hookline_domain::{
    event::{EventType, catalog},
    settings::EventCase,
    value::Moment,
};
use hookline_http::App;
use hookline_service::Error;

use crate::visit::Visit;

/// The types under one heading.
pub struct Group<T> {
    pub title: String,
    pub is_built_in: bool,
    pub entries: Vec<T>,
}

/// The built-in types that a visitor is shown. A customer is not shown Hookline's own.
pub fn built_in(visit: &Visit) -> impl Iterator<Item = EventType> {
    let names = catalog::names().filter(|name| match name.is_reserved() {
        true => !visit.is_portal(),
        false => visit.settings.builtin_events && !visit.project.id.is_all_projects(),
    });
    names.map(|name| EventType {
        example: Some(catalog::fixture(name).as_str().to_owned()),
        ..EventType::new(visit.key().org.clone(), name.clone(), Moment::EPOCH)
    })
}

/// An org's types by their groups, and after them the built-in ones that it has not registered.
pub fn grouped<T>(
    own: Vec<T>,
    mut built_in: Vec<T>,
    kind_of: fn(&T) -> &EventType,
) -> Vec<Group<T>> {
    built_in.retain(|one| own.iter().all(|own| kind_of(own).name != kind_of(one).name));
    let mut by_title = BTreeMap::<_, Vec<T>>::new();
    for entry in own {
        let title = kind_of(&entry).group.as_ref().map(ToString::to_string);
        let order = title.as_deref().map(str::to_lowercase);
        by_title.entry(((title.is_none(), order), title)).or_default().push(entry);
    }
    let rest = if by_title.len() > 1 { "Other" } else { "" };
    let group = |((_, title), entries): ((_, Option<String>), _)| Group {
        title: title.unwrap_or(rest.into()),
        is_built_in: false,
        entries,
    };
    let built_in = Group { title: "Built-in events".into(), is_built_in: true, entries: built_in };
    by_title
        .into_iter()
        .map(group)
        .chain([built_in])
        .filter(|group| !group.entries.is_empty())
        .collect()
}

pub async fn known_events(app: &App, visit: &Visit) -> Result<Vec<Group<EventType>>, Error> {
    let own = match visit.project.id.is_all_projects() {
        true => Vec::new(),
        false => app.event_types().summaries(&visit.key().org).await?,
    };
    Ok(grouped(own, built_in(visit).collect(), |kind| kind))
}

impl Visit {
    /// A type's name as receivers get it.
    pub fn name_of<'a>(&self, kind: &'a EventType) -> &'a str {
        let kept = kind.spelling.as_deref().filter(|_| self.settings.event_case == EventCase::Keep);
        kept.unwrap_or(kind.name.as_str())
    }
}

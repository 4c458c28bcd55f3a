//! Between values and items.

use std::{collections::HashMap, ops::Deref};

use aws_sdk_dynamodb::types::AttributeValue;
use hookline_domain::value::Moment;
use serde::{Serialize, de::DeserializeOwned};

use super::{BASE, BY_TIME, Key, PURGE_AT, Table};
use crate::Fault;

/// The version of the stored format, which every item carries as `v`.
pub const FORMAT: u64 = 1;

pub type Attributes = HashMap<String, AttributeValue>;

pub fn text(value: impl ToString) -> AttributeValue {
    AttributeValue::S(value.to_string())
}

pub fn number(value: impl Into<u64>) -> AttributeValue {
    AttributeValue::N(value.into().to_string())
}

/// A moment as the value of the TTL attribute.
pub fn purge_time(moment: Moment) -> AttributeValue {
    number(moment.rounded_up().seconds())
}

impl Key {
    pub fn attributes(&self) -> Attributes {
        HashMap::from([
            (BASE.partition.into(), text(&self.partition)),
            (BASE.sort.into(), text(&self.sort)),
        ])
    }
}

/// A value as it was read. Writing over it fails if someone else has done so since.
#[derive(Debug, Clone)]
pub struct Stored<T> {
    pub value: T,
    /// Random, and new with every write. Unlike a counter it lets a call that the SDK repeats
    /// recognise its own first try.
    pub(crate) version: String,
}

impl<T> Stored<T> {
    pub(crate) fn fresh(value: T) -> Self {
        Self { value, version: format!("{:012x}", rand::random::<u64>() >> 16) }
    }
}

impl<T> Deref for Stored<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

#[derive(Debug, Clone)]
pub struct Item(pub Attributes);

impl Item {
    /// An item with only its key and format.
    pub fn at(key: &Key) -> Self {
        Self(key.attributes()).with("v", number(FORMAT))
    }

    /// An item with an attribute for each of `value`'s fields.
    pub fn of(key: &Key, value: &impl Serialize) -> Self {
        let mut attributes: Attributes =
            serde_dynamo::to_item(value).expect("a stored value is a struct");
        attributes.extend(Self::at(key).0);
        Self(attributes)
    }

    pub fn versioned<T: Serialize>(key: &Key, stored: &Stored<T>) -> Self {
        Self::of(key, &stored.value).with("stamp", text(&stored.version))
    }

    pub fn with(mut self, name: &str, value: AttributeValue) -> Self {
        self.0.insert(name.to_owned(), value);
        self
    }

    pub fn until(self, purge_at: Moment) -> Self {
        self.with(PURGE_AT, purge_time(purge_at))
    }

    /// Puts the item in the index by time, if there is a time.
    pub fn watched(self, partition: &str, at: Option<Moment>) -> Self {
        let Some(at) = at else { return self };
        self.with(BY_TIME.partition, text(partition)).with(BY_TIME.sort, number(at.millis()))
    }

    pub fn text(&self, name: &str) -> Option<&str> {
        self.0.get(name)?.as_s().ok().map(String::as_str)
    }

    pub fn number(&self, name: &str) -> Option<u64> {
        self.0.get(name)?.as_n().ok()?.parse().ok()
    }

    pub fn key(&self) -> Key {
        Key::new(
            self.text(BASE.partition).unwrap_or_default(),
            self.text(BASE.sort).unwrap_or_default(),
        )
    }

    /// DynamoDB deletes an item days after its time, and returns it until then.
    pub fn has_expired(&self, now: Moment) -> bool {
        self.number(PURGE_AT).is_some_and(|purge_at| purge_at <= now.seconds())
    }

    pub fn unreadable(&self, why: impl std::fmt::Display) -> Fault {
        let Key { partition, sort } = self.key();
        Fault::Unreadable(format!("the item {partition} {sort} cannot be read: {why}"))
    }

    pub fn value<T: DeserializeOwned>(&self) -> Result<T, Fault> {
        match self.number("v") {
            Some(FORMAT) => {
                serde_dynamo::from_item(self.0.clone()).map_err(|why| self.unreadable(why))
            }
            _ => {
                Err(self.unreadable(format_args!("this version of Hookline reads format {FORMAT}")))
            }
        }
    }

    pub fn stored<T: DeserializeOwned>(&self) -> Result<Stored<T>, Fault> {
        Ok(Stored {
            value: self.value()?,
            version: self.text("stamp").unwrap_or_default().to_owned(),
        })
    }
}

impl Table {
    /// For going through many items: one that cannot be read is reported, and stops none of the rest.
    pub(crate) fn readable<T>(&self, value: Result<T, Fault>) -> Option<T> {
        value.inspect_err(|fault| self.metrics.skipped(fault)).ok()
    }
}

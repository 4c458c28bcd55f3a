//! Where an event came from.

use std::str::FromStr;

use crate::{
    provider::Provider,
    text::{Invalid, checked_text, invalid, quoted},
};

checked_text! {
    /// The provider or server behind an event, as the caller spelled it.
    ServerId
}

impl ServerId {
    /// The spelling that two ids are compared by.
    pub fn canonical(&self) -> String {
        Provider::find(&self.0)
            .map_or_else(|| self.0.to_lowercase(), |provider| provider.id.to_owned())
    }
}

impl FromStr for ServerId {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let text = text.trim();
        if !(1..=128).contains(&text.chars().count()) || text.contains(char::is_control) {
            return Err(invalid!(
                "{} must be 1 to 128 printable characters, such as asaas",
                quoted(text)
            ));
        }
        Ok(Self(text.to_owned()))
    }
}

impl From<&Provider> for ServerId {
    fn from(provider: &Provider) -> Self {
        Self(provider.id.to_owned())
    }
}

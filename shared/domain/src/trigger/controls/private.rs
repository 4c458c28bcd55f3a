//! Values that are stored encrypted and shown masked.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::value::Encrypted;

/// What is shown instead of a private value. Given back in an edit, it keeps the value that it
/// stands for.
pub const MASK: &str = "********";

/// A password, or a header's value.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(transparent)]
#[schemars(inline, description = "It is shown as `********`, and that in a PATCH keeps it.")]
pub struct Private(pub String);

impl Private {
    /// What it counts towards a limit. A mask counts once it has been replaced by its value.
    pub(super) fn counted_len(&self) -> usize {
        if self.0 == MASK { 0 } else { self.0.len() }
    }
}

impl fmt::Debug for Private {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(MASK)
    }
}

/// A control with private values in it.
pub trait HasPrivate: Clone {
    /// Each private value, with what it is for. A mask only keeps a value that is for the same.
    fn private_values(&mut self) -> Vec<(String, &mut Private)>;

    /// It with a mask for each of them.
    fn masked(mut self) -> Self {
        self.private_values().into_iter().for_each(|(_, value)| value.0 = MASK.into());
        self
    }

    /// It with `present`'s value for each mask, or `None` if there is a mask with no such value.
    fn unmasked(mut self, mut present: Option<Self>) -> Option<Self> {
        let known = present.as_mut().map(Self::private_values).unwrap_or_default();
        for (purpose, value) in
            self.private_values().into_iter().filter(|(_, value)| value.0 == MASK)
        {
            *value = known.iter().find(|(own, _)| *own == purpose)?.1.clone();
        }
        Some(self)
    }
}

/// Such a control as it is stored.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct EncryptedControl<T> {
    /// The control with a mask for each private value.
    pub masked: T,
    /// The whole control, as encrypted JSON.
    pub sealed: Encrypted,
}

//! Keeping the attributes that another release wrote, when an item is rewritten.
//!
//! What is unknown is found by comparing the item as it is `stored` with the part of it that its
//! record has `known`, so no record needs to carry the rest.

use aws_sdk_dynamodb::types::AttributeValue;

use super::{Attributes, Record};

/// Adds to `new` what is in `stored` and not in `known`.
pub fn keep_unknown<R: Record>(stored: &Attributes, known: &Attributes, new: &mut Attributes) {
    for (name, stored) in stored {
        match (known.get(name), new.get_mut(name)) {
            (None, None) => _ = new.insert(name.clone(), stored.clone()),
            (Some(known), Some(new))
                if known == new || !R::REPLACED_WHOLE.contains(&name.as_str()) =>
            {
                keep_within::<R>(stored, known, new)
            }
            _ => {}
        }
    }
}

/// The same within one attribute.
fn keep_within<R: Record>(
    stored: &AttributeValue,
    known: &AttributeValue,
    new: &mut AttributeValue,
) {
    match (stored, known, new) {
        (_, _, new) if known == new => *new = stored.clone(),
        (AttributeValue::M(stored), AttributeValue::M(known), AttributeValue::M(new)) => {
            keep_unknown::<R>(stored, known, new)
        }
        (AttributeValue::L(stored), AttributeValue::L(known), AttributeValue::L(new)) => {
            for entry in new {
                let is_same = |known: &AttributeValue| entry_id::<R>(known) == entry_id::<R>(entry);
                if let Some((stored, known)) =
                    stored.iter().zip(known).find(|(_, known)| is_same(known))
                {
                    keep_within::<R>(stored, known, entry);
                }
            }
        }
        _ => {}
    }
}

/// What tells an entry of a list from the others.
fn entry_id<R: Record>(entry: &AttributeValue) -> &AttributeValue {
    R::ENTRY_ID.and_then(|name| entry.as_m().ok()?.get(name)).unwrap_or(entry)
}

//! Keeping the attributes that another release wrote, when an item is rewritten.
//!
//! What is unknown is found by comparing the item as it is `stored` with the part of it that its
//! record has `known`, so no record needs to carry the rest.

use aws_sdk_dynamodb::types::AttributeValue;

use super::Attributes;

/// Adds to `new` what is in `stored` and not in `known`.
pub fn keep_unknown(
    stored: &Attributes,
    known: &Attributes,
    new: &mut Attributes,
    replaced_whole: &[&str],
) {
    for (name, stored) in stored {
        match (known.get(name), new.get_mut(name)) {
            (None, None) => _ = new.insert(name.clone(), stored.clone()),
            (Some(known), Some(new)) if known == new => *new = stored.clone(),
            (Some(known), Some(new)) if !replaced_whole.contains(&name.as_str()) => {
                keep_within(stored, known, new, replaced_whole)
            }
            _ => {}
        }
    }
}

/// The same within a map or a list that has changed. A list's entries that stay are kept whole.
fn keep_within(
    stored: &AttributeValue,
    known: &AttributeValue,
    new: &mut AttributeValue,
    replaced_whole: &[&str],
) {
    match (stored, known, new) {
        (AttributeValue::M(stored), AttributeValue::M(known), AttributeValue::M(new)) => {
            keep_unknown(stored, known, new, replaced_whole)
        }
        (AttributeValue::L(stored), AttributeValue::L(known), AttributeValue::L(new)) => {
            for entry in new {
                if let Some((whole, _)) =
                    stored.iter().zip(known).find(|(_, known)| *known == entry)
                {
                    *entry = whole.clone();
                }
            }
        }
        _ => {}
    }
}

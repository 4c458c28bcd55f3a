//! MiniJinja's filters that can do far more work in one call than their arguments are large. Each
//! is charged before it runs.

use std::sync::Arc;

use minijinja::{
    Environment, Error, State, Value,
    value::{Rest, ValueKind, ValueOrKwargs},
};

use super::budget::{Budget, MAX_ITEMS, check_bytes, require};

type Charge = fn(&Call) -> Result<(), Error>;

/// Each name is a filter's, after a sign that no template can spell.
const FILTERS: &[(&str, &[Charge])] = &[
    ("#chain", &[merges]),
    ("#dictsort", &[compares]),
    ("#format", &[repeats_fields]),
    ("#groupby", &[per_item, compares]),
    ("#join", &[per_item]),
    ("#lines", &[splits]),
    ("#map", &[per_item]),
    ("#max", &[per_item, compares]),
    ("#min", &[per_item, compares]),
    ("#reject", &[per_item]),
    ("#rejectattr", &[per_item]),
    ("#select", &[per_item]),
    ("#selectattr", &[per_item]),
    ("#sort", &[per_item, compares, builds_keys]),
    ("#split", &[splits]),
    ("#sum", &[per_item, concatenates]),
    ("#unique", &[per_item]),
    ("#zip", &[]),
];

/// The filter to call in place of `name`, if that is a costly one.
pub fn charged_name(name: &str) -> Option<&'static str> {
    FILTERS.iter().map(|(charged, _)| *charged).find(|charged| charged[1..] == *name)
}

pub fn add_to(environment: &mut Environment, budget: &Arc<Budget>) {
    for (charged, charges) in FILTERS {
        let (name, budget) = (&charged[1..], budget.clone());
        environment.add_filter(*charged, move |state: &mut State, all: Rest<ValueOrKwargs>| {
            let mut all = all.into_values();
            if let [value, arguments @ ..] = all.as_slice() {
                let sizes = arguments.iter().map(|one| budget.weigh(one).map(|size| size.bytes));
                let argument_bytes = sizes.sum::<Result<_, _>>()?;
                check_bytes(argument_bytes)?;
                let call = Call { budget: &budget, value, arguments, argument_bytes };
                charges.iter().try_for_each(|charge| charge(&call))?;
            }
            // `map` calls another filter by its name.
            if let ("map", [_, inner, ..]) = (name, all.as_mut_slice())
                && let Some(charged) = inner.as_str().and_then(charged_name)
            {
                *inner = charged.into();
            }
            let result = budget.check_view(state.apply_filter(name, &all)?)?;
            if name == "chain" { copy_of_chain(result) } else { Ok(result) }
        });
    }
}

/// A chain of lists or of maps is a view too, though it passes for a list or a map.
fn copy_of_chain(chain: Value) -> Result<Value, Error> {
    Ok(match chain.kind() {
        ValueKind::Seq => Vec::from_iter(chain.try_iter()?).into(),
        ValueKind::Map => {
            let pairs = chain.try_iter()?.map(|key| chain.get_item(&key).map(|item| (key, item)));
            Value::from_pairs(pairs.collect::<Result<Vec<_>, _>>()?)
        }
        _ => chain,
    })
}

struct Call<'a> {
    budget: &'a Budget,
    value: &'a Value,
    arguments: &'a [Value],
    argument_bytes: usize,
}

impl Call<'_> {
    fn spend_per_item(&self, weight: usize) -> Result<(), Error> {
        self.budget.spend(self.value.len().unwrap_or_default().saturating_mul(weight))
    }

    fn keyword(&self, name: &str) -> Option<Value> {
        let keywords = self.arguments.last().filter(|last| last.is_kwargs())?;
        keywords.get_attr(name).ok().filter(|value| !value.is_undefined())
    }
}

/// It goes through its arguments again for each item.
fn per_item(call: &Call) -> Result<(), Error> {
    call.spend_per_item(call.argument_bytes / 64)
}

/// One long text can be put in lower case again for each item that it is compared with.
fn compares(call: &Call) -> Result<(), Error> {
    call.spend_per_item(call.budget.weigh(call.value)?.longest_text / 1024)
}

/// It copies each attribute that is named, for each item.
fn builds_keys(call: &Call) -> Result<(), Error> {
    let names = call.keyword("attribute");
    match names.as_ref().and_then(Value::as_str).map(|names| names.split(',').count()) {
        Some(count @ 2..) => {
            check_bytes(count.saturating_mul(call.budget.weigh(call.value)?.bytes))
        }
        _ => Ok(()),
    }
}

/// A sum of texts or lists is copied for each item that is added.
fn concatenates(call: &Call) -> Result<(), Error> {
    let start = call.keyword("start").or_else(|| call.arguments.get(1).cloned());
    if start.is_none_or(|start| start.is_number() || start.is_kwargs()) {
        return Ok(());
    }
    call.spend_per_item(call.budget.weigh(call.value)?.bytes / 512)
}

/// It makes all of its pieces before fuel is charged for any.
fn splits(call: &Call) -> Result<(), Error> {
    let text = call.value.as_str().unwrap_or_default();
    let pieces = match call.arguments.first().and_then(Value::as_str) {
        Some(separator) => text.split(separator).count(),
        None => text.split(char::is_whitespace).count(),
    };
    require(pieces <= MAX_ITEMS)
}

/// `%(name)s` can write one field any number of times.
fn repeats_fields(call: &Call) -> Result<(), Error> {
    let fields = call.value.as_str().unwrap_or_default().split("%(").skip(1);
    let mut bytes = 0;
    for name in fields.filter_map(|rest| rest.split(')').next()) {
        for mapping in call.arguments {
            bytes += call.budget.weigh(&mapping.get_attr(name).unwrap_or_default())?.bytes;
        }
    }
    check_bytes(bytes)
}

/// Each key of a chain of maps is looked for in each map.
fn merges(call: &Call) -> Result<(), Error> {
    if call.value.kind() != ValueKind::Map {
        return Ok(());
    }
    let keys: usize = call.arguments.iter().chain([call.value]).filter_map(Value::len).sum();
    call.budget.spend(keys.saturating_mul(call.arguments.len()))
}

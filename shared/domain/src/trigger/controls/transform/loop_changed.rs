//! `loop.changed`, the one place where a template can store a value in another.

use std::sync::{Mutex, PoisonError};

use minijinja::{
    Environment, Error, State, Value,
    value::{Rest, ValueOrKwargs},
};

pub const METHOD: &str = "changed";
/// The filter that is called in its place, with the loop as its value.
pub const FILTER: &str = "#changed";

/// A loop that has stored itself would never be freed, so each is emptied after the rendering.
#[derive(Default)]
struct Loops(Mutex<Vec<Value>>);

impl Loops {
    fn call(&self, state: &mut State, all: &[Value]) -> Result<Value, Error> {
        let [receiver, arguments @ ..] = all else { return Ok(Value::UNDEFINED) };
        // Fuel does not pay for the copy that `**` makes, since no other call keeps it.
        let keywords = arguments.last().filter(|last| last.is_kwargs()).and_then(Value::len);
        state.consume_fuel(keywords.unwrap_or_default() as u64)?;
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push(receiver.clone());
        receiver.call_method(state, METHOD, arguments)
    }
}

impl Drop for Loops {
    fn drop(&mut self) {
        let environment = Environment::empty();
        let mut state = environment.empty_state();
        for receiver in self.0.get_mut().unwrap_or_else(PoisonError::into_inner) {
            _ = receiver.call_method(&mut state, METHOD, &[]);
        }
    }
}

pub fn add_to(environment: &mut Environment) {
    let loops = Loops::default();
    environment.add_filter(FILTER, move |state: &mut State, all: Rest<ValueOrKwargs>| {
        loops.call(state, &all.into_values())
    });
}

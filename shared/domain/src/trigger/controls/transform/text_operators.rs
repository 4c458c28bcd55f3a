//! The operators and tests that turn their operands into text, each with a check of their size.

use std::sync::Arc;

use minijinja::{AutoEscape, Environment, Error, State, Value};

use super::budget::Budget;

/// The function that is called in place of `~`.
pub const CONCAT: &str = "#concat";
/// The test that fails a rendering if a value is too large to write out.
pub const WRITABLE: &str = "#writable";

pub fn add_to(environment: &mut Environment, budget: &Arc<Budget>) {
    let [for_concat, for_writable] = [(); 2].map(|()| budget.clone());
    environment.add_function(CONCAT, move |state: &mut State, left: Value, right: Value| {
        [&left, &right].into_iter().try_for_each(|one| for_concat.check_writable(one))?;
        let joined = concat(state, [left, right])?;
        for_concat.weigh(&joined).map(|_| joined)
    });
    environment
        .add_test(WRITABLE, move |value: &Value| for_writable.check_writable(value).map(|()| true));
    for (name, is_at_start) in [("startingwith", true), ("endingwith", false)] {
        let budget = budget.clone();
        environment.add_test(name, move |text: &Value, part: &Value| {
            [text, part].into_iter().try_for_each(|one| budget.check_writable(one))?;
            let (text, part) = (text.to_string(), part.to_string());
            Ok(if is_at_start { text.starts_with(&part) } else { text.ends_with(&part) })
        });
    }
}

/// As MiniJinja's own: the result is safe if both parts are, and under `autoescape` one part that
/// is safe makes the other be formatted.
fn concat(state: &mut State, parts: [Value; 2]) -> Result<Value, Error> {
    let is_safe = match state.auto_escape() {
        AutoEscape::None => parts.iter().all(Value::is_safe),
        _ => parts.iter().any(Value::is_safe),
    };
    if !is_safe {
        return Ok(format!("{}{}", parts[0], parts[1]).into());
    }
    let text = |part: Value| if part.is_safe() { Ok(part.to_string()) } else { state.format(part) };
    parts.into_iter().map(text).collect::<Result<_, _>>().map(Value::from_safe_string)
}

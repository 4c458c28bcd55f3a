//! Running a user's template within bounds on time, memory and stack. They are counted and not
//! timed, so a template that works once works on every attempt.
//!
//! MiniJinja's fuel pays for steps and new bytes, but a list that holds one value twice costs no
//! more than the value, and forty of those make one comparison endless. So each use of a value
//! is also charged for all that is in it.

use std::{
    collections::BTreeMap,
    sync::atomic::{AtomicUsize, Ordering},
};

use minijinja::{
    AutoEscape, Environment, Error, ErrorKind, Value,
    machinery::{self, Instruction, Instructions},
    value::ValueKind,
};

/// One unit pays for a step, or for 64 bytes.
const FUEL: u64 = 250_000;
/// How many values may be used in all. A text counts once for each 64 bytes.
const WEIGHT: usize = 2_000_000;
const MAX_DEPTH: usize = 128;
/// The compiler goes a frame deeper for each operator of a chain, and the stack has room for this
/// many.
const MAX_TOKENS: usize = 4000;
const STACK: usize = 64 * 1024 * 1024;

/// No template can spell this name.
const WEIGH: &str = "#weigh";

fn weigh(value: &Value, left: &AtomicUsize, depth: usize) -> Result<(), Error> {
    let weight = 1 + value.as_str().map_or(0, |text| text.len() / 64);
    if depth > MAX_DEPTH
        || left
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, |left| left.checked_sub(weight))
            .is_err()
    {
        return Err(ErrorKind::OutOfFuel.into());
    }
    match value.kind() {
        ValueKind::Map => value.try_iter()?.try_for_each(|key| {
            weigh(&key, left, depth + 1)
                .and_then(|()| weigh(&value.get_item(&key)?, left, depth + 1))
        }),
        ValueKind::Seq | ValueKind::Iterable => {
            value.try_iter()?.try_for_each(|item| weigh(&item, left, depth + 1))
        }
        _ => Ok(()),
    }
}

/// The same program, with each value weighed as it is fetched or multiplied. One that is only
/// fetched for one of its fields is not.
fn weighed<'a>(plain: &Instructions<'a>) -> Instructions<'a> {
    use Instruction::*;
    let program = Vec::from_iter((0..).map_while(|at| plain.get(at)));
    let is_weighed = |at: usize| {
        matches!(
            program[at],
            Lookup(_)
                | GetAttr(_)
                | GetItem
                | Mul
                | ApplyFilter(..)
                | CallFunction(..)
                | CallMethod(..)
        ) && !matches!(program[at + 1..], [GetAttr(_), ..] | [LoadConst(_), GetItem, ..])
    };
    let mut moved = vec![0u32];
    (0..program.len()).for_each(|at| moved.push(moved[at] + 1 + u32::from(is_weighed(at))));
    let mut result = Instructions::new(plain.name(), plain.source());
    for (at, mut step) in (0..).zip(program.iter().map(|step| (*step).clone())) {
        if let Iterate(to) | Jump(to) | JumpIfFalse(to) | JumpIfFalseOrPop(to)
        | JumpIfTrueOrPop(to) = &mut step
        {
            *to = moved[*to as usize];
        }
        result.add_with_line(
            step,
            plain.get_line(at).and_then(|line| line.try_into().ok()).unwrap_or(1),
        );
        if is_weighed(at as usize) {
            result.add(ApplyFilter(WEIGH, Some(1), u8::MAX));
        }
    }
    result
}

/// An environment without what escapes the count: state that outlives a loop, and work that
/// grows with an argument.
pub fn environment() -> Environment<'static> {
    let (mut environment, left) = (Environment::new(), AtomicUsize::new(WEIGHT));
    environment.set_fuel(Some(FUEL));
    environment.add_filter(WEIGH, move |value: Value| weigh(&value, &left, 0).map(|()| value));
    environment.add_filter("trim", |text: String| text.trim().to_owned());
    ["namespace", "debug"].into_iter().for_each(|name| environment.remove_global(name));
    ["batch", "slice", "pprint"].into_iter().for_each(|name| environment.remove_filter(name));
    environment.remove_test("in");
    environment
}

/// Renders a template in an environment from [`environment`].
pub fn render(environment: &Environment, source: &str, context: Value) -> Result<String, Error> {
    let refusal = |why: String| Error::new(ErrorKind::SyntaxError, why);
    if machinery::tokenize(source, false, Default::default())
        .take_while(Result::is_ok)
        .nth(MAX_TOKENS)
        .is_some()
    {
        return Err(refusal(format!("it has over {MAX_TOKENS} words and signs")));
    }
    let run = || {
        let (template, mut text, blocks) =
            (environment.template_from_str(source)?, String::new(), BTreeMap::new());
        let program = weighed(&machinery::get_compiled_template(&template).instructions);
        machinery::eval(
            environment,
            &program,
            context,
            &blocks,
            &mut machinery::make_string_output(&mut text),
            AutoEscape::None,
        )?;
        Ok(text)
    };
    std::thread::scope(|scope| {
        let ended = std::thread::Builder::new()
            .stack_size(STACK)
            .spawn_scoped(scope, run)
            .ok()
            .and_then(|thread| thread.join().ok());
        ended.unwrap_or_else(|| Err(Error::new(ErrorKind::InvalidOperation, "it could not be run")))
    })
}

//! The functions' CPU, beside that of a binary which makes the same calls and does nothing else.

use std::time::Duration;

use crate::{
    AWS_LATENCY, Options,
    load::Load,
    pipeline::{Pipeline, Work},
    report::{heading, milliseconds, ratio, row},
    stack::Stack,
};

/// On a shared machine one round's ratio can differ from the next by more than tuning gains.
const ROUNDS: usize = 7;

/// The CPU of Hookline, and of the baseline.
type Pair = (Duration, Duration);

pub async fn measure(options: &Options) {
    let load = options.scaled(Load::STANDARD);
    let mut rounds = Vec::new();
    for _ in 0..options.fewer(ROUNDS) {
        let stack = Stack::new(options, load, AWS_LATENCY).await;
        let run = Pipeline::warm(&stack, load).await.run(load).await;
        let mut pairs = Vec::new();
        for work in &run.stages {
            pairs.push((work.cpu, baseline(&stack, work).await));
        }
        pairs.push((run.cpu(), pairs.iter().map(|(_, theirs)| theirs).sum()));
        rounds.push(pairs);
    }

    heading(
        "CPU for a delivered event",
        &["Function", "Hookline", "Baseline", "Ratio", "Lowest", "Highest"],
    );
    for (n, name) in ["api", "fanout", "sender", "All three"].into_iter().enumerate() {
        report(name, rounds.iter().map(|pairs| pairs[n]).collect(), load.events);
    }
}

/// Prints the round with the median ratio, and the ratios at either end.
fn report(name: &str, mut rounds: Vec<Pair>, events: usize) {
    rounds.sort_by(|a, b| a.0.div_duration_f64(a.1).total_cmp(&b.0.div_duration_f64(b.1)));
    let [median, lowest, highest] = [rounds.len() / 2, 0, rounds.len() - 1].map(|n| rounds[n]);
    let times = [median.0, median.1].map(|cpu| milliseconds(cpu / events as u32));
    let ratios = [median, lowest, highest].map(|(ours, theirs)| ratio(ours, theirs));
    row(name, times.into_iter().chain(ratios));
}

/// The CPU that it takes to make the calls of the plainest invocation, as often as there were invocations.
async fn baseline(stack: &Stack, work: &Work) -> Duration {
    let (event, calls) = &work.plainest;
    stack.aws.repeat(calls);
    let mut baseline = stack.start_baseline(calls).await;
    baseline.invoke(event).await;
    let warm = baseline.cpu();
    for _ in &work.times {
        stack.calls.take();
        baseline.invoke(event).await;
        assert_eq!(
            stack.calls.take().len(),
            calls.len(),
            "the run is void: the baseline made other calls"
        );
    }
    baseline.cpu() - warm
}

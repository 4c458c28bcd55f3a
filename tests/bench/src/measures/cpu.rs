//! The functions' CPU, beside that of a binary which makes the same calls and does nothing else.

use std::time::Duration;

use crate::{
    AWS_LATENCY, Options,
    load::Load,
    pipeline::{Pipeline, Work},
    report::{heading, milliseconds, percentile, ratio, row},
    stack::Stack,
};

pub async fn measure(options: &Options) {
    let load = options.scaled(Load::STANDARD);
    let mut stages: [Vec<(Duration, Duration)>; 3] = Default::default();
    for _ in 0..options.fewer(3) {
        let stack = Stack::new(options, load, AWS_LATENCY).await;
        let run = Pipeline::warm(&stack, load).await.run(load).await;
        for (rounds, work) in stages.iter_mut().zip(&run.stages) {
            rounds.push((work.cpu, baseline(&stack, work).await));
        }
    }

    heading("CPU for a delivered event", &["Function", "Hookline", "Baseline", "Ratio"]);
    let print = |name, (ours, theirs): (Duration, Duration)| {
        let each = |cpu| milliseconds(cpu / load.events as u32);
        row(name, [each(ours), each(theirs), ratio(ours, theirs)]);
    };
    let mut sum = (Duration::ZERO, Duration::ZERO);
    for (name, rounds) in ["api", "fanout", "sender"].into_iter().zip(stages) {
        let (ours, theirs): (Vec<_>, Vec<_>) = rounds.into_iter().unzip();
        let medians = (percentile(50, ours), percentile(50, theirs));
        print(name, medians);
        sum = (sum.0 + medians.0, sum.1 + medians.1);
    }
    print("All three", sum);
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

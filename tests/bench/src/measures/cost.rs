//! Cost and memory under each load, and what the standard load says of memory sizes and round trips.

use hookline_tests::item_size;

use crate::{
    AWS_LATENCY, Options,
    bill::ITEMS,
    calls::round_trips,
    load::Load,
    pipeline::{Pipeline, Run},
    report::{dollars, heading, megabytes, milliseconds, row},
    stack::Stack,
};

const MEMORY_SIZES: [f64; 4] = [128.0, 256.0, 512.0, 1024.0];

pub async fn measure(options: &Options) {
    heading(
        "Cost of a million events",
        &[&["Load", "Total"][..], &ITEMS, &["A month's storage"]].concat(),
    );
    let mut runs = Vec::new();
    for load in
        [&[Load::STANDARD, Load::BATCHED, Load::TRICKLE][..], &Load::SWEEP, &[Load::LARGEST]]
            .concat()
    {
        let load = options.scaled(load);
        let stack = Stack::new(options, load, AWS_LATENCY).await;
        let mut pipeline = Pipeline::warm(&stack, load).await;
        let sizes = || Vec::from_iter(stack.admin.items().iter().map(item_size));
        let before = sizes();
        let run = pipeline.run(load).await;
        let storage = run.storage(&before, &sizes());
        row(
            load.name,
            [&[run.cost()][..], &run.bill(), &[storage]].concat().into_iter().map(dollars),
        );
        runs.push(run);
    }
    let (standard, trickle) = (&runs[0], &runs[2]);
    idle_month(standard);
    peak_memory(&runs);
    memory_sizes(standard);

    heading("Round trips to AWS before the POST", &["Function", "One after another"]);
    for work in &trickle.stages {
        row(work.function, [round_trips(&work.plainest.1).to_string()]);
    }
}

fn idle_month(run: &Run) {
    heading("An idle month", &["Item", "Cost"]);
    let items = run.idle_month();
    for (name, cost) in
        items.into_iter().chain([("Total", items.iter().map(|(_, cost)| cost).sum())])
    {
        row(name, [dollars(cost)]);
    }
}

fn peak_memory(runs: &[Run]) {
    heading(
        "Peak memory and CPU",
        &["Load", "api", "fanout", "sender", "sweeper", "CPU for a delivery"],
    );
    for run in runs {
        let peaks = run.stages.iter().chain([&run.sweep]).map(|work| megabytes(work.peak_memory));
        row(run.load.name, peaks.chain([milliseconds(run.cpu() / run.load.deliveries() as u32)]));
    }
}

fn memory_sizes(run: &Run) {
    let sizes = MEMORY_SIZES.map(|size| format!("{size} MB"));
    let columns = Vec::from_iter(["Function"].into_iter().chain(sizes.iter().map(String::as_str)));
    heading("An invocation's time, and its cost for a million events", &columns);
    for work in run.stages.iter().chain([&run.sweep]) {
        let cell = |size| {
            let time = work.billed_seconds(size) * 1e3 / work.times.len() as f64;
            format!("{time:.0} ms, {}", dollars(run.per_million(work.time_cost(size))))
        };
        row(work.function, MEMORY_SIZES.map(cell));
    }
}

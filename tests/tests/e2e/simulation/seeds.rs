//! Random scripts under random faults.

use std::{collections::BTreeMap, ops::Range, panic::catch_unwind, sync::Mutex};

use hookline_tests::simulation::{Ledger, Run, of_seed, run};

use super::{chosen_seeds, in_parallel};

fn run_seed(seed: u64) -> Run {
    let (script, fault_plan) = of_seed(seed);
    run(seed, &script, fault_plan)
}

fn add_to_totals(totals: &mut BTreeMap<String, usize>, ledger: &Ledger) {
    let mut count = |what: &str, more| *totals.entry(what.to_owned()).or_default() += more;
    count("calls", ledger.calls.len());
    count(
        "injected faults",
        ledger.calls.iter().filter(|call| call.injected_fault.is_some()).count(),
    );
    count("crashes", ledger.invocations.iter().filter(|invocation| invocation.has_died).count());
    count(
        "circuits opened",
        ledger
            .triggers
            .values()
            .filter(|versions| versions.iter().any(|one| one.value.open_since.is_some()))
            .count(),
    );
    count("events stored", ledger.events.len());
    count("POSTs", ledger.posts.values().map(Vec::len).sum());
    for delivery in ledger.deliveries.values().map(|versions| &versions.last().unwrap().value) {
        count(&format!("deliveries {}", delivery.status), 1);
        count("attempts", delivery.attempts() as usize);
    }
}

/// Runs all of the seeds, and then reports every one that failed.
fn assert_all_pass(seeds: Range<u64>) {
    let (totals, failures) = (Mutex::default(), Mutex::new(BTreeMap::new()));
    in_parallel(seeds.clone(), |seed| {
        let verdict = catch_unwind(|| run_seed(seed)).map_or(Err("panicked".into()), |run| {
            add_to_totals(&mut totals.lock().unwrap(), &run.ledger);
            run.verdict
        });
        failures.lock().unwrap().extend(verdict.err().map(|broken| (seed, broken)));
    });
    println!("seeds {seeds:?}: {:#?}", totals.into_inner().unwrap());
    let failures = failures.into_inner().unwrap();
    if let Some(&first) = failures.keys().next() {
        // Running it again costs less than keeping the log of every failure.
        let log = catch_unwind(|| run_seed(first).log()).unwrap_or_default();
        let list =
            Vec::from_iter(failures.iter().map(|(seed, broken)| format!("seed {seed}: {broken}")));
        panic!("the log of seed {first}:\n{log}\n{} failed:\n{}", list.len(), list.join("\n"));
    }
}

#[test]
#[ignore = "slow"]
fn every_seed_passes_the_audit() {
    assert_all_pass(chosen_seeds(0..200));
}

#[test]
fn the_first_seeds_pass_the_audit() {
    assert_all_pass(0..12);
}

/// In these, a recovered fan-out repeats the messages of a trigger that has a rate limit.
#[test]
fn repeated_messages_do_not_stall_a_backlog() {
    for seed in [2293, 3825, 9439] {
        assert_all_pass(seed..seed + 1);
    }
}

#[test]
fn a_seed_gives_the_same_run_each_time() {
    for seed in 0..2 {
        assert_eq!(run_seed(seed).log(), run_seed(seed).log());
    }
}

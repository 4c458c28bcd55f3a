//! Deleting a project and erasing a payload, in races and through crashes.

use std::ops::Range;

use hookline_tests::simulation::{Step::*, *};

use super::{PAID, audited_run, chosen_seeds, in_parallel, spaced};

/// The erasure comes while one attempt is under way, one event awaits fan-out, and one is published.
fn amid_work(erasure: Step) -> Script {
    let steps = [
        Controlled("*", "echo", &[1, 100], r#"{"ordered": true}"#),
        PublishOnce(PAID),
        DelayStream(60_000),
        PublishOrdered(PAID),
    ];
    let mut script = spaced(500, &steps.map(|step| step.in_project(1)));
    script
        .extend(spaced(1, &[erasure.in_project(1), Publish(PAID).in_project(1), ScheduleSweeper]));
    script
}

#[test]
#[ignore = "slow"]
fn an_erasure_leaves_nothing_after_a_crash_at_any_of_its_writes() {
    for erasure in [DeleteProject, Erase(0), Erase(1)] {
        let script = amid_work(erasure);
        let baseline = audited_run(0, &script, FaultPlan::NoFaults).ledger;
        let erased_at = baseline.deleted.values().chain(baseline.erased.values()).next().unwrap();
        let writes = baseline.calls.iter().enumerate().filter(|(_, call)| {
            let has_ended = baseline.invocations[call.invocation].ended < Some(*erased_at);
            !has_ended && InjectedFault::of(&call.operation).contains(&InjectedFault::CrashAfter)
        });
        in_parallel(writes, |(n, _)| {
            audited_run(0, &script, FaultPlan::Once(n, InjectedFault::CrashAfter));
        });
    }
}

fn erasures_pass_the_audit(seeds: Range<u64>) {
    in_parallel(seeds, |seed| {
        let (script, fault_plan) = erasure_of_seed(seed);
        audited_run(seed, &script, fault_plan);
    });
}

#[test]
fn the_first_random_erasures_pass_the_audit() {
    erasures_pass_the_audit(0..4);
}

#[test]
#[ignore = "slow"]
fn random_erasures_under_random_faults_pass_the_audit() {
    erasures_pass_the_audit(chosen_seeds(4..40));
}

#[test]
fn the_audit_notices_a_project_or_a_payload_that_was_not_erased() {
    let script = spaced(1000, &[Subscribe("*", "echo", &[]), Publish(PAID)]);
    let mut ledger = audited_run(0, &script, FaultPlan::NoFaults).ledger;
    let (event, at) =
        (ledger.events.values().next().unwrap().0.clone(), ledger.log.last().unwrap().0);
    ledger.erased.insert(event.id, at);
    assert!(ledger.erasures_left_nothing().unwrap_err().starts_with("not erased"));
    ledger.erased.clear();
    ledger.deleted.insert(event.tenant.project, at);
    assert!(ledger.erasures_left_nothing().unwrap_err().starts_with("not erased"));
}

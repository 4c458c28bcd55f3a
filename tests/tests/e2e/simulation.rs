//! The fault simulation. `HOOKLINE_SEEDS` picks its seeds: one, such as `17`, or a range, such as `0..10000`.

use std::{collections::BTreeMap, sync::Mutex, time::Duration};

use hookline_tests::simulation::{Step::*, *};

/// Does each case, on every core.
fn in_parallel<T: Send>(cases: impl Iterator<Item = T> + Send, check: impl Fn(T) + Sync) {
    let cases = Mutex::new(cases);
    let next = || cases.lock().unwrap().next();
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().unwrap().get() {
            scope.spawn(|| std::iter::from_fn(next).for_each(&check));
        }
    });
}

#[track_caller]
fn balanced(seed: u64, script: &Script, weather: Weather) -> Run {
    let run = run(seed, script, weather);
    if let Err(broken) = &run.verdict {
        panic!("{}\nseed {seed}, {weather:?}: {broken}", run.story());
    }
    run
}

/// Runs the steps, ten seconds apart, once for each mishap that each of their calls can meet.
fn survives_each_mishap(steps: &[Step]) {
    let script = Vec::from_iter(steps.iter().map(|step| (Duration::from_secs(10), step.clone())));
    let calm = balanced(0, &script, Weather::Calm);
    let calls = calm.ledger.calls.iter().enumerate();
    let cases = Vec::from_iter(calls.flat_map(|(n, call)| {
        Mishap::of(&call.operation).into_iter().map(move |mishap| (n, mishap))
    }));
    println!("{} calls, {} runs", calm.ledger.calls.len(), cases.len());
    in_parallel(cases.into_iter(), |(n, mishap)| {
        let run = balanced(0, &script, Weather::Once(n, mishap));
        let call = &run.ledger.calls[n];
        assert_eq!((&call.operation, call.mishap), (&calm.ledger.calls[n].operation, Some(mishap)));
        // What fan-out and the sender leave undone comes back to them, unless a message was lost.
        let is_fed = matches!(
            run.ledger.invocations[call.invocation].function,
            Function::Fanout | Function::Sender
        );
        let must_heal =
            is_fed && mishap != Mishap::Dropped && !steps.iter().any(|step| matches!(step, Purge));
        assert!(
            !(must_heal && run.needed_sweeper),
            "{}\n{mishap:?} at call {n} was left to the sweeper",
            run.story()
        );
    });
}

const PAID: &str = "payment.confirmed";

#[test]
fn publishing_and_notices_survive_each_mishap_at_each_call() {
    survives_each_mishap(&[
        Subscribe("*", "ok", &[]),
        Publish(PAID),
        PublishOnce(PAID),
        Notice(0),
        Notice(0),
    ]);
}

#[test]
fn retries_dead_letters_and_redrive_survive_each_mishap_at_each_call() {
    let steps = [
        Subscribe("*", "failing", &[1, 1000, 1000]),
        Publish(PAID),
        Rotate(0),
        RetryPending,
        Subscribe("*", "failing", &[]),
        TestFire(0),
        Redrive,
    ];
    survives_each_mishap(&steps);
}

#[test]
fn holding_resuming_and_deleting_survive_each_mishap_at_each_call() {
    survives_each_mishap(&[
        Subscribe("*", "ok", &[]),
        Pause(0),
        Publish(PAID),
        Resume(0),
        Pause(0),
        Publish(PAID),
        Delete(0),
    ]);
}

#[test]
fn sending_again_survives_each_mishap_at_each_call() {
    survives_each_mishap(&[
        Publish(PAID),
        Subscribe("*", "ok", &[]),
        Replay(0),
        Redeliver(0),
        RotateRootKey,
        Recover(0, "all"),
    ]);
}

#[test]
fn a_redelivery_that_meets_a_retry_survives_each_mishap_at_each_call() {
    survives_each_mishap(&[Subscribe("*", "failing", &[11]), Publish(PAID), Redeliver(0)]);
}

#[test]
fn order_and_rate_survive_each_mishap_at_each_call() {
    survives_each_mishap(&[
        Controlled("*", "ok", &[], r#"{"ordered": true, "rate_limit": 0.2}"#),
        PublishBatch(2, 1),
    ]);
}

#[test]
fn the_sweeper_survives_each_mishap_at_each_call() {
    survives_each_mishap(&[Subscribe("*", "failing", &[60]), Publish(PAID), Purge]);
}

#[test]
fn the_ledger_balances_in_rough_weather() {
    let chosen = std::env::var("HOOKLINE_SEEDS").unwrap_or("0..200".into());
    let seeds = match chosen.split_once("..") {
        Some((first, end)) => first.parse().unwrap()..end.parse().unwrap(),
        None => chosen.parse().map(|seed: u64| seed..seed + 1).unwrap(),
    };
    let totals = Mutex::new(BTreeMap::<String, usize>::new());
    in_parallel(seeds, |seed| {
        let (script, weather) = of_seed(seed);
        let ledger = balanced(seed, &script, weather).ledger;
        let mut totals = totals.lock().unwrap();
        let mut count = |what: &str, more| *totals.entry(what.to_owned()).or_default() += more;
        count("calls", ledger.calls.len());
        count("mishaps", ledger.calls.iter().filter(|call| call.mishap.is_some()).count());
        count(
            "crashes",
            ledger.invocations.iter().filter(|invocation| invocation.has_died).count(),
        );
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
    });
    println!("seeds {chosen}: {:#?}", totals.into_inner().unwrap());
}

#[test]
fn a_seed_gives_the_same_run_each_time() {
    for seed in 0..4 {
        let (script, weather) = of_seed(seed);
        assert_eq!(run(seed, &script, weather).story(), run(seed, &script, weather).story());
    }
}

fn at_once(steps: &[Step]) -> Script {
    steps.iter().map(|step| (Duration::from_millis(500), step.clone())).collect()
}

#[test]
fn order_within_a_key_holds_through_retries_pauses_and_faults_and_keys_run_in_parallel() {
    let ordered = Controlled("*", "flaky", &[1, 5], r#"{"ordered": true}"#);
    let script = at_once(&[
        ordered,
        PublishBatch(9, 3),
        PublishBatch(9, 3),
        Pause(0),
        PublishBatch(9, 3),
        Resume(0),
        PublishBatch(9, 3),
    ]);
    in_parallel(0..4, |seed| _ = balanced(seed, &script, Weather::Rough(0.05)));
    let posts = balanced(0, &script, Weather::Calm)
        .ledger
        .posts
        .into_values()
        .flatten()
        .collect::<Vec<_>>();
    assert!(
        posts.iter().any(|one| posts
            .iter()
            .any(|other| one.began < other.began && other.began < one.ended))
    );
}

#[test]
fn a_slow_token_server_does_not_make_attempts_leave_together() {
    let controls = r#"{"rate_limit": 5, "auth": {"type": "oauth2", "token_url": "https://tokens.test", "client_id": "a", "client_secret": "b"}}"#;
    let ledger = balanced(
        0,
        &at_once(&[Controlled("*", "ok", &[], controls), PublishBatch(100, 0)]),
        Weather::Calm,
    )
    .ledger;
    assert!(
        (20..=55).contains(&ledger.busiest_ten_seconds(ledger.triggers.keys().next().unwrap()))
    );
}

#[test]
fn eight_senders_keep_to_the_rate_and_what_waits_does_not_spin() {
    let cases = [
        (r#"{"rate_limit": 10}"#, 10.0, Weather::Calm),
        (r#"{"rate_limit": 10}"#, 10.0, Weather::Rough(0.03)),
        (r#"{"rate_limit": 0.1}"#, 0.1, Weather::Calm),
    ];
    in_parallel(cases.into_iter(), |(controls, rate, weather)| {
        let script = at_once(&[
            Controlled("*", "ok", &[], controls),
            PublishBatch(100, 0),
            PublishBatch(100, 0),
            PublishBatch(100, 0),
        ]);
        let ledger = balanced(0, &script, weather).ledger;
        let (busiest, received) = (
            ledger.busiest_ten_seconds(ledger.triggers.keys().next().unwrap()),
            ledger.messages_received,
        );
        let took = ledger
            .posts
            .values()
            .flatten()
            .map(|post| post.began)
            .max()
            .unwrap()
            .since(ledger.invocations[0].began);
        println!(
            "{controls} in {weather:?}: at most {busiest} POSTs in ten seconds, {received} messages, {took:?}"
        );
        assert!(
            weather != Weather::Calm
                || (received <= 300 * 3 && took.as_secs_f64() < 300.0 / rate * 1.1 + 5.0)
        );
    });
}

/// They climb the default retry schedule for 25 hours, beside a healthy trigger.
#[test]
fn a_dead_receiver_with_a_thousand_deliveries_delays_no_other_and_costs_a_fraction() {
    let mut script = at_once(&[
        Controlled("payment.*", "dead", &[], r#"{"retry_schedule": null}"#),
        Subscribe("invoice.*", "ok", &[]),
    ]);
    script.extend(at_once(&vec![PublishBatch(100, 0); 10]));
    script.extend(
        (0..60).map(|n| {
            (Duration::from_secs(if n < 30 { 20 } else { 3000 }), Publish("invoice.paid"))
        }),
    );
    script.push((Duration::ZERO, Heal));
    let ledger = balanced(0, &script, Weather::Calm).ledger;
    let senders =
        ledger.invocations.iter().filter(|invocation| invocation.function == Function::Sender);
    let healthy = ledger
        .posts
        .iter()
        .filter(|(id, _)| ledger.events[&id.event].0.name.as_str() == "invoice.paid");
    let longest_wait =
        healthy.map(|(id, posts)| posts[0].began.since(id.event.accepted_at())).max().unwrap();
    let spent: Duration =
        senders.map(|invocation| invocation.ended.unwrap().since(invocation.began)).sum();
    let failures: u32 = ledger
        .deliveries
        .values()
        .map(|versions| versions.last().unwrap().value.attempts() - 1)
        .sum();
    // Without the breaker each batch would take the whole timeout, and at best every batch is full.
    let least_without = hookline_domain::wire::TIMEOUT * failures / 10;
    println!(
        "{failures} failures took {spent:?}, against at least {least_without:?}; the longest wait was {longest_wait:?}"
    );
    assert!(
        failures >= 10_000 && spent * 5 <= least_without && longest_wait < Duration::from_secs(2)
    );
}

//! A load's way through `api`, `fanout`, `sender` and `sweeper`, one stage at a time so that batches are full.

use std::time::Duration;

use hookline_tests::{Units, text};
use serde_json::Value;

use crate::{
    calls::Call,
    function::Function,
    load::Load,
    stack::Stack,
    template::{batch_size, sample_with},
};

/// What one function did.
pub struct Work {
    pub function: &'static str,
    /// How long each invocation took.
    pub times: Vec<Duration>,
    pub cpu: Duration,
    pub peak_memory: usize,
    pub log: String,
    pub units: Units,
    pub queue_sends: usize,
    /// The event and the calls of the invocation that made the fewest, and so did no occasional work.
    pub plainest: (Value, Vec<Call>),
}

pub struct Run {
    pub load: Load,
    /// What `api`, `fanout` and `sender` did.
    pub stages: [Work; 3],
    pub sweep: Work,
    /// A run of the sweeper that found nothing to do.
    pub idle_sweep: Work,
}

impl Run {
    pub fn cpu(&self) -> Duration {
        self.stages.iter().map(|work| work.cpu).sum()
    }
}

pub struct Pipeline<'a> {
    stack: &'a Stack,
    functions: [Function; 4],
}

impl<'a> Pipeline<'a> {
    /// Starts the functions, and gives them one batch of `load` so that their start is not counted.
    pub async fn warm(stack: &'a Stack, load: Load) -> Self {
        let functions = [
            stack.start("api").await,
            stack.start("fanout").await,
            stack.start("sender").await,
            stack.start("sweeper").await,
        ];
        let mut pipeline = Self { stack, functions };
        let events = if load.has_full_batches {
            load.events.min(30_usize.div_ceil(load.triggers))
        } else {
            1
        };
        pipeline.run(Load { events, ..load }).await;
        pipeline
    }

    pub async fn run(&mut self, load: Load) -> Run {
        let (stack, [api, fanout, sender, sweeper]) = (self.stack, &mut self.functions);
        let batch = |function| if load.has_full_batches { batch_size(function) } else { 1 };
        let mut requests = load.requests().map(|request| stack.request(request));
        let published = measure(stack, "api", api, async || requests.next()).await;
        let mut stream = stack.aws.take_stream(batch("fanout")).into_iter();
        let fanned_out = measure(stack, "fanout", fanout, async || stream.next()).await;
        let sent =
            measure(stack, "sender", sender, async || stack.aws.receive(batch("sender")).await)
                .await;
        stack.receiver.account_for(&load).await;

        let receipts = || {
            stack
                .admin
                .items()
                .into_iter()
                .filter(|item| text(&item["pk"]["S"]).starts_with("receipt#"))
        };
        stack.aws.age(receipts());
        let mut sweep = async || {
            let mut tick = Some(sample_with("sweeper", &[]));
            measure(stack, "sweeper", sweeper, async || tick.take()).await
        };
        let (sweep, idle_sweep) = (sweep().await, sweep().await);
        assert!(
            sweep.units.written > 0 && sweep.queue_sends == 0,
            "the run is void: the sweeper found no receipt, or found work"
        );
        Run { load, stages: [published, fanned_out, sent], sweep, idle_sweep }
    }
}

async fn measure(
    stack: &Stack,
    name: &'static str,
    function: &mut Function,
    mut next: impl AsyncFnMut() -> Option<Value>,
) -> Work {
    let (cpu, mut times, mut queue_sends) = (function.cpu(), Vec::new(), 0);
    let mut plainest: Option<(Value, Vec<Call>)> = None;
    while let Some(event) = next().await {
        times.push(function.invoke(&event).await.1);
        let calls = stack.calls.take();
        queue_sends += calls.iter().filter(|call| call.operation == "SendMessageBatch").count();
        if plainest.as_ref().is_none_or(|(_, fewest)| calls.len() < fewest.len()) {
            plainest = Some((event, calls));
        }
    }
    Work {
        function: name,
        times,
        cpu: function.cpu() - cpu,
        peak_memory: function.peak_memory(),
        log: function.take_log(),
        units: stack.aws.take_units(),
        queue_sends,
        plainest: plainest.unwrap(),
    }
}

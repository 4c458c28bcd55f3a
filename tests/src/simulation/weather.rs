//! What goes wrong, and when.

use std::time::Duration;

use rand::{RngExt, rngs::StdRng, seq::IndexedRandom};

/// Something that happens to one call instead of the usual.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mishap {
    /// Every try gets a server error.
    Fail,
    /// Every try is throttled.
    Throttle,
    /// The function dies before the call leaves.
    CrashBefore,
    /// The call is carried out, and the function dies.
    CrashAfter,
    /// The first try is carried out and times out, and the SDK repeats it.
    LostReply,
    /// Every try is carried out and times out.
    NoReply,
    /// It times out, and is carried out after the caller has given up.
    Late,
    /// It takes seconds.
    Slow,
    /// Half of a batch is left undone.
    Partial,
    /// It meets another transaction.
    Conflict,
    /// The message is taken, and lost.
    Dropped,
    /// The message arrives twice.
    Doubled,
    /// The message arrives many minutes late.
    Delayed,
}

impl Mishap {
    /// Those that can happen to an operation.
    pub fn of(operation: &str) -> Vec<Self> {
        use Mishap::*;
        const READ: &[Mishap] = &[Fail, Throttle, CrashBefore, Slow];
        const WRITE: &[Mishap] = &[CrashAfter, LostReply, NoReply, Late];
        const MESSAGE: &[Mishap] = &[Dropped, Doubled, Delayed];
        match operation {
            "Post" => vec![CrashBefore, CrashAfter],
            "GetItem" | "Query" | "GetSecretValue" => READ.to_vec(),
            "BatchGetItem" => [READ, &[Partial]].concat(),
            "SendMessageBatch" => [READ, WRITE, MESSAGE, &[Partial]].concat(),
            "CreateSchedule" => [READ, WRITE, MESSAGE].concat(),
            "SendMessage" | "PutSecretValue" => [READ, WRITE].concat(),
            _ => [READ, WRITE, &[Conflict]].concat(),
        }
    }

    /// Whether it fails the SDK's repeats of the call too.
    pub fn lasts(self) -> bool {
        matches!(self, Self::Fail | Self::Throttle | Self::NoReply | Self::Late)
    }

    /// Whether it can keep a sender from recording a POST that it has made.
    pub fn can_lose_a_result(self) -> bool {
        self.lasts() || matches!(self, Self::CrashBefore | Self::CrashAfter | Self::LostReply)
    }
}

/// How much goes wrong.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Weather {
    Calm,
    /// One mishap, at the call with this number.
    Once(usize, Mishap),
    /// This share of calls meets a mishap. Messages and stream records come again, and indexes lag.
    Rough(f64),
}

impl Weather {
    pub fn mishap(self, call: usize, operation: &str, rng: &mut StdRng) -> Option<Mishap> {
        match self {
            Self::Calm => None,
            Self::Once(at, mishap) => (at == call).then_some(mishap),
            Self::Rough(share) => {
                Mishap::of(operation).choose(rng).copied().filter(|_| rng.random_bool(share))
            }
        }
    }

    /// Whether something that was done is handed over again.
    pub fn repeats(self, rng: &mut StdRng) -> bool {
        matches!(self, Self::Rough(_)) && rng.random_bool(0.15)
    }

    /// How far behind an index or the stream is.
    pub fn lag(self, rng: &mut StdRng) -> Duration {
        let most = if let Self::Rough(_) = self {
            [50, 50, 2000, 90_000][rng.random_range(..4usize)]
        } else {
            20
        };
        Duration::from_millis(rng.random_range(1..=most))
    }
}

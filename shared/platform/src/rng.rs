//! Chance, from one source so that a simulation can seed it. Secrets never come from here.

use std::sync::{Arc, Mutex, PoisonError};

use rand::{SeedableRng, rngs::StdRng};

/// What ids, shards and jitter are drawn from.
#[derive(Clone)]
pub struct Dice(Arc<Mutex<StdRng>>);

impl Dice {
    /// Dice that fall the same way for the same seed.
    pub fn seeded(seed: u64) -> Self {
        Self(Arc::new(StdRng::seed_from_u64(seed).into()))
    }

    pub fn roll<T>(&self, draw: impl FnOnce(&mut StdRng) -> T) -> T {
        draw(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Default for Dice {
    /// Dice that the operating system has seeded.
    fn default() -> Self {
        Self(Arc::new(StdRng::from_rng(&mut rand::rng()).into()))
    }
}

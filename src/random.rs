//! Seeded randomness. Every use has its own ChaCha stream, so a checkpoint holds no generator state.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::particles::Particles;

/// What the numbers are for. The values are part of what a seed means: never renumber them.
#[derive(Clone, Copy)]
pub(crate) enum Stream {
    Start = 1,
    Step = 2,
    Split = 3,
    Synthetic = 4,
    Rotation = 5,
    Check = 6,
    Predict = 7,
    Replicate = 20,
}

/// The generator for use number `index` of `stream`.
pub(crate) fn generator(seed: u64, stream: Stream, index: u64) -> ChaCha8Rng {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream((stream as u64) << 56 | index);
    rng
}

pub(crate) fn normal(rng: &mut ChaCha8Rng) -> f64 {
    rng.sample(StandardNormal)
}

/// Independent standard normal coordinates.
pub(crate) fn normal_particles(rng: &mut ChaCha8Rng, len: usize, dim: usize) -> Particles {
    Particles::from_fn(len, dim, |_, _| normal(rng))
}

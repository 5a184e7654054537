//! The processor's peak rate, as the yardstick of `bench throughput`.

use std::hint::black_box;
use std::time::Instant;

use fearless_simd::{Level, dispatch, prelude::*};

const CHAINS: usize = 12;
const ROUNDS: usize = 2_000_000;

/// f32 operations a second with every thread doing multiply-adds in registers; the best of five.
pub(super) fn measure(level: Level) -> f64 {
    let once = |_| {
        let start = Instant::now();
        let operations: usize = rayon::broadcast(|_| dispatch!(level, simd => multiply_add(simd))).into_iter().sum();
        operations as f64 / start.elapsed().as_secs_f64()
    };
    (0..5).map(once).fold(0.0, f64::max)
}

/// Returns the number of operations done.
#[inline(always)]
fn multiply_add<S: Simd>(simd: S) -> usize {
    let factor = S::f32s::splat(simd, black_box(0.5));
    let mut sums = black_box([factor; CHAINS]);
    for _ in 0..ROUNDS {
        for sum in &mut sums {
            *sum = sum.mul_add(factor, factor);
        }
    }
    black_box(sums);
    2 * ROUNDS * CHAINS * S::f32s::LEN
}

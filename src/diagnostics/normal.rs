//! The standard normal's quantiles.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

/// By Halley's method from `start`, which lies between the quantile and zero, or close to it.
pub(super) fn quantile_from(level: f64, start: f64) -> f64 {
    let mut z = start;
    for _ in 0..100 {
        let newton = (libm::erfc(-z * FRAC_1_SQRT_2) / 2.0 - level) * TAU.sqrt() * (z * z / 2.0).exp();
        z -= newton / (1.0 + (z * newton / 2.0).max(-0.5));
        // The error is now about the cube of the step.
        if newton.abs() < 1e-4 {
            break;
        }
    }
    z
}

//! Tempering: sequential Monte Carlo from a wide normal to the model, so that separate modes are
//! found and get their share of the particles.
//!
//! Particles are resampled only within islands. These stay independent, so that the verdict can
//! compare them where single particles never cross between modes.

use std::ops::Range;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::mean_and_sd;
use crate::particles::Particles;
use crate::random::normal;

/// The base is at least this wide, so modes within some 30 of the start are seen.
const MIN_SD: f64 = 10.0;
/// Each stage's weights keep this share of the effective particles.
const KEPT_SHARE: f64 = 0.8;
pub(super) const SWEEPS_PER_STAGE: usize = 4;

/// The density base^(1 - power) model^power, where the base is N(centre, sd² I).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Bridge {
    pub centre: Vec<f64>,
    pub sd: f64,
    pub power: f64,
}

pub(super) fn islands(len: usize) -> impl Iterator<Item = Range<usize>> {
    let count = (len / 32).clamp(2, 32);
    (0..count).map(move |island| island * len / count..(island + 1) * len / count)
}

impl Bridge {
    /// A base that covers the starting particles with room to spare.
    pub fn around(start: &Particles) -> Self {
        let (centre, sds): (Vec<f64>, Vec<f64>) = (0..start.dim()).map(|k| mean_and_sd(start.coordinate(k))).unzip();
        Self { centre, sd: sds.iter().fold(MIN_SD, |widest, sd| widest.max(2.0 * sd)), power: 0.0 }
    }

    pub fn draw(&self, len: usize, rng: &mut ChaCha8Rng) -> Particles {
        Particles::from_fn(len, self.centre.len(), |_, k| self.centre[k] + self.sd * normal(rng))
    }

    /// Raises the power as far as the weights allow, and returns each particle's ancestor.
    /// `log_ratios` are log(model / base); some are finite.
    pub fn advance(&mut self, log_ratios: &[f64], rng: &mut ChaCha8Rng) -> Vec<usize> {
        let wanted = KEPT_SHARE * log_ratios.iter().filter(|ratio| ratio.is_finite()).count() as f64;
        let allows = |rise: f64| {
            let weights = weights(log_ratios, rise);
            1.0 / weights.iter().map(|weight| weight * weight).sum::<f64>() >= wanted
        };
        let mut rise = 1.0 - self.power;
        if allows(rise) {
            self.power = 1.0;
        } else {
            // Bisection on the logarithm: the first rise can be as small as f32 allows.
            let mut low = 1e-38;
            for _ in 0..12 {
                let middle = (low * rise).sqrt();
                if allows(middle) { low = middle } else { rise = middle }
            }
            rise = low;
            self.power += rise;
        }
        let mut ancestors = Vec::with_capacity(log_ratios.len());
        for island in islands(log_ratios.len()) {
            let alive = log_ratios[island.clone()].iter().any(|ratio| ratio.is_finite());
            let pool = if alive { island.clone() } else { 0..log_ratios.len() };
            let chosen = systematic(&weights(&log_ratios[pool.clone()], rise), island.len(), rng.random());
            ancestors.extend(chosen.into_iter().map(|i| pool.start + i));
        }
        ancestors
    }
}

/// ratio^rise, normalised; zero where a ratio is not finite.
fn weights(log_ratios: &[f64], rise: f64) -> Vec<f64> {
    let top = log_ratios.iter().copied().filter(|ratio| ratio.is_finite()).fold(f64::MIN, f64::max);
    let weights: Vec<f64> =
        log_ratios.iter().map(|ratio| if ratio.is_finite() { (rise * (ratio - top)).exp() } else { 0.0 }).collect();
    let total: f64 = weights.iter().sum();
    weights.into_iter().map(|weight| weight / total).collect()
}

/// Systematic resampling: `count` evenly spaced points through the weights, from `offset` in [0, 1).
fn systematic(weights: &[f64], count: usize, offset: f64) -> Vec<usize> {
    let last = weights.iter().rposition(|&weight| weight > 0.0).unwrap_or(0);
    let (mut i, mut reached) = (0, weights[0]);
    let ancestor = |point: usize| {
        while i < last && reached <= (point as f64 + offset) / count as f64 {
            i += 1;
            reached += weights[i];
        }
        i
    };
    (0..count).map(ancestor).collect()
}

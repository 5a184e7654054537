//! Restarts stuck particles from the others during warm-up.

use serde::{Deserialize, Serialize};

use crate::diagnostics::quantile;
use crate::particles::Particles;

/// A mass is negligible this many nats below that of the leading particles, and two more for each dimension,
/// since the estimate of a volume ignores correlations.
const NEGLIGIBLE: f64 = 20.0;
/// The leading particles are this quantile, so that a stuck majority is noticed too.
const LEADING: f64 = 0.9;

/// What each particle did in one round.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Paths {
    first_log_density: Vec<f64>,
    moved: Vec<bool>,
    squared_scores: Particles,
}

impl Paths {
    pub fn new(log_density: Vec<f64>, dim: usize) -> Self {
        let len = log_density.len();
        Self { first_log_density: log_density, moved: vec![false; len], squared_scores: Particles::zeros(len, dim) }
    }

    pub fn add_moves(&mut self, moved: &[bool]) {
        self.moved.iter_mut().zip(moved).for_each(|(ever, now)| *ever |= now);
    }

    pub fn add_scores(&mut self, score: &Particles) {
        self.squared_scores.values_mut().iter_mut().zip(score.values()).for_each(|(sum, s)| *sum += s * s);
    }

    /// Which particles to keep where there is one mode: those that move, if most do.
    pub fn moving(&self) -> Vec<bool> {
        let most = 2 * self.moved.iter().filter(|&&moved| moved).count() > self.moved.len();
        self.moved.iter().map(|&moved| moved || !most).collect()
    }

    /// Which particles to keep where any might be alone in a mode: all but those of negligible mass.
    ///
    /// A mode's mass is its density times its volume, and a normal's width is one over the size of its score.
    /// So neither a low, wide mode nor a high, narrow one is lost. Nor is a particle that is still on its way up.
    pub fn of_some_mass(&self, log_density: &[f64]) -> Vec<bool> {
        let (n, d) = (self.squared_scores.len(), self.squared_scores.dim());
        let log_volume = |i| (0..d).map(|k| -self.squared_scores.get(i, k).max(1e-12).ln() / 2.0).sum::<f64>();
        let log_mass: Vec<f64> = (0..n).map(|i| log_density[i] + log_volume(i)).collect();
        let leading = [&log_mass[..], log_density].map(|values| quantile(&mut values.to_vec(), LEADING));
        let kept = |i: usize| {
            let gap = (leading[0] - log_mass[i]).min(leading[1] - log_density[i]);
            gap < NEGLIGIBLE + 2.0 * d as f64 || log_density[i] - self.first_log_density[i] > gap
        };
        (0..n).map(kept).collect()
    }
}

/// Each particle's own index if it is `kept`, else that of one which is. Some are kept.
pub(super) fn replacing(kept: &[bool]) -> Vec<usize> {
    let survivors: Vec<usize> = (0..kept.len()).filter(|&i| kept[i]).collect();
    (0..kept.len()).map(|i| if kept[i] { i } else { survivors[i % survivors.len()] }).collect()
}

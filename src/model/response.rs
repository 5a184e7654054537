//! A regression's response: its family, and the units in which the predictor is sampled.

use rand_chacha::ChaCha8Rng;

use super::likelihood::{self, At, Likelihood, Link, Observation};
use super::prior::MAX_LOG_SCALE;
use crate::formula::{Family, Rows};
use crate::ranks::Ranks;

/// In the data's units, eta = centre + scale x the sampled predictor + the row's offset. So f32 sees numbers
/// near 1 whatever the response's size.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Response {
    pub family: Family,
    /// Zero for a numeric response.
    pub levels: usize,
    pub centre: f64,
    pub scale: f64,
}

/// What an f32 backend holds of a row, beside its features and groups.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct RowConstants {
    /// delta is the sampled predictor plus this.
    pub offset: f32,
    pub weight: f32,
    /// The family defines these two.
    pub a: f32,
    pub b: f32,
}

/// The weighted mean of `value` over the rows of all ranks.
fn mean(rows: &Rows, ranks: &Ranks, value: impl Fn(usize) -> f64) -> f64 {
    let (sum, total) =
        (0..rows.len()).fold((0.0, 0.0), |(sum, total), i| (sum + rows.weight(i) * value(i), total + rows.weight(i)));
    ranks.sum(sum) / ranks.sum(total)
}

impl Response {
    pub const BINARY: Self = Self { family: Family::Bernoulli, levels: 2, centre: 0.0, scale: 1.0 };

    /// Also returns the mean of the intercept's default prior.
    pub(super) fn learn(family: Family, levels: usize, rows: &Rows, ranks: &Ranks, has_intercept: bool) -> (Self, f64) {
        let y = |i: usize| rows.response[i];
        let (typical, centre, scale) = match likelihood::of(family).link {
            Link::Identity => {
                let typical = mean(rows, ranks, y);
                let sd = mean(rows, ranks, |i| (y(i) - typical).powi(2)).sqrt();
                (typical, typical - mean(rows, ranks, |i| rows.offset(i)), if sd > 0.0 { sd } else { 1.0 })
            }
            Link::Log => {
                let top = ranks.concat(Vec::from_iter(rows.offset.iter().copied().reduce(f64::max)));
                let (top, n_rows) = (top.into_iter().reduce(f64::max).unwrap_or(0.0), ranks.count(rows.len()));
                // Counts that are all zero get half an event.
                let total = Some(mean(rows, ranks, y)).filter(|&mean| mean > 0.0).unwrap_or(0.5 / n_rows as f64);
                let log_rate = (total / mean(rows, ranks, |i| (rows.offset(i) - top).exp())).ln() - top;
                (log_rate, log_rate, 1.0)
            }
            Link::Logit | Link::CumulativeLogit | Link::Softmax => (0.0, 0.0, 1.0),
        };
        (Self { family, levels, centre: if has_intercept { centre } else { 0.0 }, scale }, typical)
    }

    pub(super) fn likelihood(&self) -> &'static Likelihood {
        likelihood::of(self.family)
    }

    pub fn link(&self) -> Link {
        self.likelihood().link
    }

    /// Whether there are two classes, of which predictions give the positive one's probability.
    pub fn is_binary(&self) -> bool {
        self.link() == Link::Logit && self.levels == 2
    }

    /// How many predictors a row has.
    pub fn outputs(&self) -> usize {
        if self.link() == Link::Softmax { self.levels - 1 } else { 1 }
    }

    /// How many numbers `mean` writes.
    pub fn n_means(&self) -> usize {
        if self.is_binary() { 1 } else { self.levels.max(1) }
    }

    /// The likelihood's own coordinates: its parameters' logarithms, or the first threshold and the log gaps.
    pub fn n_own(&self) -> usize {
        if self.link() == Link::CumulativeLogit { self.levels - 1 } else { self.likelihood().own.len() }
    }

    /// The power of the first own coordinate's exponential that the information goes as.
    pub fn dispersion(&self) -> f64 {
        self.likelihood().dispersion
    }

    /// `At::own`, from its coordinates.
    pub fn own_values(&self, coordinates: &[f64]) -> Vec<f64> {
        let mut values: Vec<f64> = coordinates.iter().map(|log| log.min(MAX_LOG_SCALE).exp()).collect();
        for (value, own) in values.iter_mut().zip(self.likelihood().own) {
            *value = own.lower + *value * if own.prior.is_none() { self.scale } else { 1.0 };
        }
        if self.link() == Link::CumulativeLogit {
            values[0] = coordinates[0];
            (1..values.len()).for_each(|k| values[k] += values[k - 1]);
        }
        values
    }

    /// Turns derivatives in `values`, which `own_values` gave, into derivatives in their coordinates.
    pub fn own_gradient(&self, values: &[f64], gradient: &mut [f64]) {
        for ((slope, value), own) in gradient.iter_mut().zip(values).zip(self.likelihood().own) {
            *slope *= value - own.lower;
        }
        if self.link() == Link::CumulativeLogit {
            for k in (1..values.len()).rev() {
                gradient[k - 1] += gradient[k];
                gradient[k] *= values[k] - values[k - 1];
            }
        }
    }

    /// Row `i`'s predictor in the data's units.
    pub fn eta(&self, rows: &Rows, i: usize, sampled: f64) -> f64 {
        self.centre + self.scale * sampled + rows.offset(i)
    }

    fn observation(rows: &Rows, i: usize) -> Observation {
        Observation { y: rows.response[i], trials: rows.trials(i) }
    }

    /// Row `i`'s unweighted log likelihood. Writes its derivatives in the predictors and the own values.
    pub fn evaluate(&self, rows: &Rows, i: usize, at: At, in_eta: &mut [f64], in_own: &mut [f64]) -> f64 {
        in_own.fill(0.0);
        (self.likelihood().evaluate)(Self::observation(rows, i), at, in_eta, in_own)
    }

    /// That likelihood's derivative in one predictor, and Fisher's information about it.
    #[inline]
    pub fn scoring(&self, rows: &Rows, i: usize, at: At, output: usize) -> (f64, f64) {
        (self.likelihood().scoring)(Self::observation(rows, i), at, output)
    }

    pub fn mean(&self, rows: &Rows, i: usize, at: At, out: &mut [f64]) {
        (self.likelihood().mean)(rows.trials(i), at, out);
    }

    pub fn simulate(&self, rows: &Rows, i: usize, at: At, rng: &mut ChaCha8Rng) -> f64 {
        (self.likelihood().simulate)(rows.trials(i), at, rng)
    }

    pub fn constants(&self, rows: &Rows, i: usize) -> RowConstants {
        let anchor = (self.likelihood().anchor)(Self::observation(rows, i));
        let offset = ((self.eta(rows, i, 0.0) - anchor.eta) / self.scale) as f32;
        RowConstants { offset, weight: rows.weight(i) as f32, a: anchor.a as f32, b: anchor.b as f32 }
    }

    /// What the f32 form leaves out of row `i`'s unweighted log likelihood.
    pub fn row_log_constant(&self, rows: &Rows, i: usize) -> f64 {
        (self.likelihood().anchor)(Self::observation(rows, i)).constant - self.scale.ln()
    }

    /// The same, of all rows with their weights.
    pub fn log_constant(&self, rows: &Rows) -> f64 {
        (0..rows.len()).map(|i| rows.weight(i) * self.row_log_constant(rows, i)).sum()
    }
}

//! Fits the metric to the particles and their scores.
//!
//! The covariance S with S Cov(score) S = Cov(x) is exact for a normal posterior wherever the
//! particles are, and otherwise lies between its spread and its curvature. It minimises the Fisher
//! divergence from a unit normal (Seyboldt, Carlson and Carpenter, the metric of nutpie). So does the centre
//! E x + S E score, in which the two means' sampling errors cancel.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::dense::dense_factor;
use crate::backend::Metric;
use crate::diagnostics::{dot, sum};
use crate::particles::{Packed, Particles};

/// Keeps the squares of an improper posterior's draws within f32.
const MAX_SCALE: f64 = 1e12;
/// The centre stays within this many of the new metric's units of the particles' mean.
const MAX_RECENTRING: f64 = 2.0;

/// Sums over particles and transitions of one quantity.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Sums {
    values: Vec<f64>,
    squares: Vec<f64>,
    /// Over the metric's dense coordinates.
    products: DMatrix<f64>,
}

impl Sums {
    /// `particles` may lack the coordinates in `effects`.
    fn add(&mut self, particles: &Particles, dense: &[usize], effects: &Range<usize>) {
        let lacking = effects.start..effects.start + self.values.len() - particles.dim();
        let of = |k: usize| particles.coordinate(if k < lacking.end { k } else { k - lacking.len() });
        for k in (0..lacking.start).chain(lacking.end..self.values.len()) {
            self.values[k] += sum(of(k));
            self.squares[k] += dot(of(k), of(k));
        }
        let gathered = DMatrix::from_fn(particles.len(), dense.len(), |i, column| of(dense[column])[i]);
        self.products.gemm(1.0, &gathered.transpose(), &gathered, 1.0);
    }

    fn variance(&self, k: usize, count: f64) -> f64 {
        (self.squares[k] / count - (self.values[k] / count).powi(2)).max(0.0)
    }

    /// The covariance of the dense coordinates, each multiplied by the `scale` of its row.
    fn covariance(&self, dense: &[usize], count: f64, scale: impl Fn(usize) -> f64) -> DMatrix<f64> {
        self.products.map_with_location(|row, column, sum| {
            let (k, l) = (dense[row], dense[column]);
            (sum - self.values[k] * self.values[l] / count) / count * scale(row) * scale(column)
        })
    }
}

/// The moments of whitened particles and their scores, over some transitions in one metric.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Moments {
    dense: Vec<usize>,
    /// As `Metric::diagonal_effects`.
    effects: Range<usize>,
    count: usize,
    white: Sums,
    score: Sums,
}

/// Some of `Metric::scale` that share their geometric mean, times `damping`.
pub(crate) struct Tie {
    pub scales: Range<usize>,
    pub damping: f64,
}

/// A better metric, and what the fit showed.
pub(crate) struct Fit {
    pub metric: Metric,
    /// The root mean square of the log of each coordinate's change of scale. This and `width` leave out the group
    /// effects of the diagonal part, whose number would swamp the rest.
    pub change: f64,
    /// The largest standard deviation of a coordinate in the new metric.
    pub width: f64,
}

impl Moments {
    pub fn new(metric: &Metric) -> Self {
        let (d, m) = (metric.shift.len(), metric.dense.nrows());
        let sums = Sums { values: vec![0.0; d], squares: vec![0.0; d], products: DMatrix::zeros(m, m) };
        Self {
            dense: metric.dense_coordinates(),
            effects: metric.diagonal_effects(),
            count: 0,
            white: sums.clone(),
            score: sums,
        }
    }

    /// Particles that lack the diagonal part's effects leave those to `fit_effects`.
    pub fn add(&mut self, white: &Particles, score: &Particles) {
        self.count += white.len();
        self.white.add(white, &self.dense, &self.effects);
        self.score.add(score, &self.dense, &self.effects);
    }

    /// What the scale of coordinate `k` should be multiplied by.
    fn factor(&self, k: usize, scale: f64) -> f64 {
        let ratio =
            (self.white.variance(k, self.count as f64) / self.score.variance(k, self.count as f64)).sqrt().sqrt();
        // A flat stretch of the density would ask for any scale at all, so growth is capped.
        if ratio > 0.0 { ratio.clamp(1e-6, 10.0).min(MAX_SCALE / scale) } else { 1.0 }
    }

    /// Fits a coordinate of the diagonal part, and returns its `factor`.
    fn rescale(&self, metric: &mut Metric, k: usize) -> f64 {
        let ([mean, mean_score], at) =
            ([&self.white, &self.score].map(|sums| sums.values[k] / self.count as f64), k - metric.diagonal().start);
        let factor = self.factor(k, metric.scale[at]);
        metric.shift[k] += metric.scale[at] * (mean + factor * recentring(factor * mean_score));
        metric.scale[at] *= factor;
        factor
    }

    /// Completes a fit to particles that lacked them, from each chain's sums of v, v², s and s² for those effects.
    pub fn fit_effects(&mut self, metric: &mut Metric, sums: &[Packed]) {
        let (Self { white, score, effects, .. }, mut values) = (&mut *self, vec![0.0; sums[0].len()]);
        for (out, sums) in
            [&mut white.values, &mut white.squares, &mut score.values, &mut score.squares].iter_mut().zip(sums)
        {
            for (k, out) in out[effects.clone()].iter_mut().enumerate() {
                sums.read(k, &mut values);
                *out = sum(&values);
            }
        }
        self.effects.clone().for_each(|k| _ = self.rescale(metric, k));
    }

    /// The new metric has the `GroupMetric` of the `old`.
    pub fn fit(&self, old: &Metric, ties: &[Tie]) -> Fit {
        let (m, count, dense) = (old.dense.nrows(), self.count as f64, &self.dense);
        let (mean, mean_score) = (|k: usize| self.white.values[k] / count, |k: usize| self.score.values[k] / count);
        let mut metric = old.clone();
        let (mut changes, mut variances) = (Vec::new(), Vec::new());
        for k in old.diagonal() {
            let factor = self.rescale(&mut metric, k);
            variances.extend((!self.effects.contains(&k)).then(|| self.white.variance(k, count) / factor.powi(2)));
        }
        for Tie { scales, damping } in ties {
            let scales = &mut metric.scale[scales.clone()];
            let mean_log = scales.iter().map(|scale| scale.ln()).sum::<f64>() / scales.len() as f64;
            scales.fill(damping * mean_log.exp());
        }
        let scales = old.diagonal().zip(old.scale.iter().zip(&metric.scale)).filter(|(k, _)| !self.effects.contains(k));
        changes.extend(scales.map(|(_, (old, new))| (new / old).ln()));
        if m > 0 {
            let factors =
                Vec::from_iter(dense.iter().enumerate().map(|(row, &k)| self.factor(k, old.dense.row(row).norm())));
            let white = self.white.covariance(dense, count, |row| factors[row].recip());
            let score = self.score.covariance(dense, count, |row| factors[row]);
            let (factor, whitened) =
                dense_factor(&white, &score, m as f64 / count).unwrap_or((DMatrix::identity(m, m), white.diagonal()));
            let factor = factor.map_with_location(|row, _, value| factors[row] * value);
            let step = factor.tr_mul(&DVector::from_fn(m, |row, _| mean_score(dense[row]))).map(recentring);
            let moved = &old.dense * (DVector::from_fn(m, |row, _| mean(dense[row])) + &factor * step);
            dense.iter().zip(&moved).for_each(|(&k, moved)| metric.shift[k] += moved);
            metric.dense = &old.dense * &factor;
            changes.extend(factor.diagonal().iter().map(|value| value.ln()));
            variances.extend(&whitened);
        }
        let change = (changes.iter().map(|change| change * change).sum::<f64>() / changes.len() as f64).sqrt();
        Fit { metric, change, width: variances.into_iter().fold(0.0, f64::max).sqrt() }
    }
}

fn recentring(step: f64) -> f64 {
    if step.is_nan() { 0.0 } else { step.clamp(-MAX_RECENTRING, MAX_RECENTRING) }
}

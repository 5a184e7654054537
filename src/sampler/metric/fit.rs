//! Fits the metric to the particles and their scores.
//!
//! The covariance S with S Cov(score) S = Cov(x) is exact for a normal posterior wherever the
//! particles are, and otherwise lies between its spread and its curvature. It minimises the Fisher
//! divergence from a unit normal (Seyboldt, Carlson and Carpenter, the metric of nutpie). So does the centre
//! E x + S E score, in which the two means' sampling errors cancel.

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use crate::backend::Metric;
use crate::particles::Particles;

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
    fn add(&mut self, particles: &Particles, dense: &[usize]) {
        for (k, (sum, squares)) in self.values.iter_mut().zip(&mut self.squares).enumerate() {
            *sum += particles.coordinate(k).iter().sum::<f64>();
            *squares += particles.coordinate(k).iter().map(|value| value * value).sum::<f64>();
        }
        let gathered = DMatrix::from_fn(particles.len(), dense.len(), |i, column| particles.get(i, dense[column]));
        self.products.gemm(1.0, &gathered.transpose(), &gathered, 1.0);
    }

    fn variance(&self, k: usize, count: f64) -> f64 {
        (self.squares[k] / count - (self.values[k] / count).powi(2)).max(0.0)
    }

    /// The covariance of the dense coordinates, each multiplied by `scale`.
    fn covariance(&self, dense: &[usize], count: f64, scale: impl Fn(usize) -> f64) -> DMatrix<f64> {
        self.products.map_with_location(|row, column, sum| {
            let (k, l) = (dense[row], dense[column]);
            (sum - self.values[k] * self.values[l] / count) / count * scale(k) * scale(l)
        })
    }
}

/// The moments of whitened particles and their scores, over some transitions in one metric.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Moments {
    dense: Vec<usize>,
    count: usize,
    white: Sums,
    score: Sums,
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
        Self { dense: metric.dense_coordinates(), count: 0, white: sums.clone(), score: sums }
    }

    pub fn add(&mut self, white: &Particles, score: &Particles) {
        self.count += white.len();
        self.white.add(white, &self.dense);
        self.score.add(score, &self.dense);
    }

    /// The new metric has the `GroupMetric` of the `old`.
    pub fn fit(&self, old: &Metric) -> Fit {
        let (d, m, count) = (old.shift.len(), old.dense.nrows(), self.count as f64);
        let (effects, dense, first) = (old.effects(), &self.dense, old.diagonal().start);
        let (mean, mean_score) = (|k: usize| self.white.values[k] / count, |k: usize| self.score.values[k] / count);
        let recentring = |step: f64| if step.is_nan() { 0.0 } else { step.clamp(-MAX_RECENTRING, MAX_RECENTRING) };
        // A flat stretch of the density would ask for any scale at all, so growth is capped.
        let factor = |k: usize| {
            let ratio = (self.white.variance(k, count) / self.score.variance(k, count)).powf(0.25);
            let scale = dense.binary_search(&k).map_or_else(|_| old.scale[k - first], |row| old.dense.row(row).norm());
            if ratio > 0.0 { ratio.clamp(1e-6, 10.0).min(MAX_SCALE / scale) } else { 1.0 }
        };
        let factors: Vec<f64> = (0..d).map(factor).collect();

        let mut metric = old.clone();
        let (mut changes, mut variances) = (Vec::new(), Vec::new());
        for k in old.diagonal() {
            metric.shift[k] += old.scale[k - first] * (mean(k) + factors[k] * recentring(factors[k] * mean_score(k)));
            metric.scale[k - first] *= factors[k];
            if !effects.contains(&k) {
                changes.push(factors[k].ln());
                variances.push(self.white.variance(k, count) / factors[k].powi(2));
            }
        }
        if m > 0 {
            let white = self.white.covariance(dense, count, |k| factors[k].recip());
            let score = self.score.covariance(dense, count, |k| factors[k]);
            let (factor, whitened) =
                dense_factor(&white, &score, m as f64 / count).unwrap_or((DMatrix::identity(m, m), white));
            let factor = factor.map_with_location(|row, _, value| factors[dense[row]] * value);
            let step = factor.tr_mul(&DVector::from_fn(m, |row, _| mean_score(dense[row]))).map(recentring);
            let moved = &old.dense * (DVector::from_fn(m, |row, _| mean(dense[row])) + &factor * step);
            dense.iter().zip(&moved).for_each(|(&k, moved)| metric.shift[k] += moved);
            metric.dense = &old.dense * &factor;
            changes.extend(factor.diagonal().iter().map(|value| value.ln()));
            variances.extend(whitened.diagonal().iter());
        }
        let change = (changes.iter().map(|change| change * change).sum::<f64>() / changes.len() as f64).sqrt();
        Fit { metric, change, width: variances.into_iter().fold(0.0, f64::max).sqrt() }
    }
}

/// The Cholesky factor of S, and `white` as it stands after whitening by it.
///
/// Both covariances are shrunk towards their diagonals, the more so the fewer the draws.
fn dense_factor(white: &DMatrix<f64>, score: &DMatrix<f64>, dim_per_draw: f64) -> Option<(DMatrix<f64>, DMatrix<f64>)> {
    let ridge = 0.3 * dim_per_draw.powi(2) + 1e-6;
    let shrunk = |matrix: &DMatrix<f64>| matrix + DMatrix::from_diagonal(&(matrix.diagonal() * ridge));
    if !white.iter().chain(score).all(|value| value.is_finite()) {
        return None;
    }
    // With Cov(score) = R R^T, S = R^-T (R^T Cov(x) R)^(1/2) R^-1.
    let r = shrunk(score).cholesky()?.unpack();
    let mut eigen = (r.transpose() * shrunk(white) * &r).try_symmetric_eigen(1e-12, 100 * r.nrows())?;
    for (mut vector, value) in eigen.eigenvectors.column_iter_mut().zip(&eigen.eigenvalues) {
        vector *= value.max(1e-12).powf(0.25);
    }
    let root = r.tr_solve_lower_triangular(&eigen.eigenvectors)?;
    let factor = (&root * root.transpose()).cholesky()?.unpack();
    let whitened = factor.solve_lower_triangular(&factor.solve_lower_triangular(white)?.transpose())?;
    Some((factor, whitened))
}

//! Normal components of a mixture, and their fit to draws by the EM algorithm (Dempster, Laird and Rubin 1977).

use nalgebra::{DMatrix, DVector};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use crate::particles::{Particles, spaced};
use crate::random::normal;

/// Enough to follow a curve or a funnel in a few dimensions.
const MAX_COMPONENTS: usize = 24;
/// A covariance needs this many draws for each dimension.
const DRAWS_PER_DIMENSION: usize = 25;
const MAX_DRAWS: usize = 4096;
const ITERATIONS: usize = 20;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Component {
    pub centre: DVector<f64>,
    /// The lower Cholesky factor of its covariance.
    factor: DMatrix<f64>,
    /// Up to a constant that all components of one kind share.
    pub log_mass: f64,
}

/// Shares that are proportional to the exponentials of `logs`, and the log of their sum.
pub(super) fn normalise(logs: &[f64]) -> (Vec<f64>, f64) {
    let top = logs.iter().copied().filter(|log| log.is_finite()).fold(f64::MIN, f64::max);
    let weights: Vec<f64> = logs.iter().map(|log| if log.is_finite() { (log - top).exp() } else { 0.0 }).collect();
    let total: f64 = weights.iter().sum();
    (weights.into_iter().map(|weight| weight / total).collect(), top + total.ln())
}

impl Component {
    /// The normal whose density at its centre is `exp(log_height)`. `None` if the covariance is singular.
    pub fn with_height(centre: DVector<f64>, covariance: DMatrix<f64>, log_height: f64) -> Option<Self> {
        let mut component = Self { centre, factor: covariance.cholesky()?.unpack(), log_mass: 0.0 };
        component.log_mass = log_height + component.log_determinant();
        component.log_mass.is_finite().then_some(component)
    }

    fn log_determinant(&self) -> f64 {
        self.factor.diagonal().map(f64::ln).sum()
    }

    /// Each column of `points`, as a unit normal variable.
    pub fn standardise(&self, points: &DMatrix<f64>) -> DMatrix<f64> {
        let mut offsets = points.clone();
        offsets.column_iter_mut().for_each(|mut point| point -= &self.centre);
        self.factor.solve_lower_triangular_unchecked_mut(&mut offsets);
        offsets
    }

    /// The log density of each column of `standard`, which `standardise` gave.
    pub fn log_densities(&self, standard: &DMatrix<f64>) -> Vec<f64> {
        let log_determinant = self.log_determinant();
        standard.column_iter().map(|point| -log_determinant - point.norm_squared() / 2.0).collect()
    }

    /// The inverse of `standardise`, for one point.
    pub fn place(&self, standard: DVector<f64>) -> DVector<f64> {
        &self.centre + &self.factor * standard
    }

    pub fn draw(&self, rng: &mut ChaCha8Rng) -> DVector<f64> {
        self.place(DVector::from_fn(self.centre.len(), |_, _| normal(rng)))
    }

    /// The mean and covariance of `points` under `weights`. Few points cannot show correlations, so these shrink.
    fn of_weighted(points: &DMatrix<f64>, weights: DVector<f64>) -> Option<Self> {
        let (total, d) = (weights.sum(), points.nrows() as f64);
        let centre = points * &weights / total;
        let scaled = points.map_with_location(|k, i, value| (value - centre[k]) * (weights[i] / total).sqrt());
        let mut covariance = &scaled * scaled.transpose();
        covariance.set_diagonal(&(covariance.diagonal() * (1.0 + d / total)));
        let component = Self::with_height(centre, covariance, 0.0).filter(|_| total > 4.0 * d)?;
        Some(Self { log_mass: total.ln(), ..component })
    }
}

/// One column for each particle.
pub(super) fn columns(x: &Particles) -> DMatrix<f64> {
    DMatrix::from_row_slice(x.dim(), x.len(), x.values())
}

pub(super) fn fit(draws: &Particles, rng: &mut ChaCha8Rng) -> Vec<Component> {
    let points = columns(&draws.select(&spaced(draws.len(), draws.len().min(MAX_DRAWS))));
    let (d, n) = points.shape();
    let Some(whole) = Component::of_weighted(&points, DVector::repeat(n, 1.0)) else { return Vec::new() };
    // The first components are small copies of the whole, each at a draw.
    let factor = &whole.factor * 0.3;
    let first =
        |_| Component { centre: points.column(rng.random_range(0..n)).into(), factor: factor.clone(), log_mass: 0.0 };
    let mut components: Vec<Component> = (0..MAX_COMPONENTS.min(n / (DRAWS_PER_DIMENSION * d))).map(first).collect();
    for _ in 0..ITERATIONS {
        let logs: Vec<Vec<f64>> = components.iter().map(|c| c.log_densities(&c.standardise(&points))).collect();
        let of_draw =
            |i: usize| normalise(&Vec::from_iter(components.iter().zip(&logs).map(|(c, logs)| c.log_mass + logs[i]))).0;
        let shares: Vec<Vec<f64>> = (0..n).map(of_draw).collect();
        let refitted = |c: usize| Component::of_weighted(&points, DVector::from_fn(n, |i, _| shares[i][c]));
        components = (0..components.len()).filter_map(refitted).collect();
    }
    components
}

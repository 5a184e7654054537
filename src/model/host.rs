//! Users' own models, evaluated on the host.

use rayon::prelude::*;

use crate::error::Error;
use crate::particles::Particles;

/// A log density and its gradient, evaluated on the host.
///
/// The coordinates are unconstrained: sample a positive quantity through its logarithm, and add the
/// Jacobian term. Several threads call the model at once.
pub trait LogDensity: Send + Sync {
    /// The number of coordinates.
    fn dim(&self) -> usize;

    /// Returns log p(x) up to a constant, and writes its derivatives into `gradient`.
    fn log_density(&self, x: &[f64], gradient: &mut [f64]) -> f64;

    /// The name that results give to coordinate `index`, counted from zero.
    fn name(&self, index: usize) -> String {
        numbered(index)
    }
}

pub(super) fn numbered(index: usize) -> String {
    format!("x{}", index + 1)
}

/// Why a [`BatchDensity`] failed.
pub type DensityError = Box<dyn std::error::Error + Send + Sync>;

/// A log density that evaluates many points in one call, and may fail. See [`sample_batch`](crate::sample_batch).
///
/// As for [`LogDensity`], the coordinates are unconstrained. The thread that started the run makes every call.
pub trait BatchDensity: Send + Sync {
    /// The number of coordinates.
    fn dim(&self) -> usize;

    /// For each point of `x`, writes log p up to a constant, and its derivatives. `x` and `gradients` hold
    /// one point after another, `dim` values each. The number of points varies between calls.
    ///
    /// # Errors
    ///
    /// An error ends the run. For a point outside the support, write a log density of minus infinity instead.
    fn log_densities(&self, x: &[f64], log_densities: &mut [f64], gradients: &mut [f64]) -> Result<(), DensityError>;

    /// The name that results give to coordinate `index`, counted from zero.
    fn name(&self, index: usize) -> String {
        numbered(index)
    }

    /// Declares that the density has one mode, as a log-concave one has. The run then neither tempers nor
    /// searches for others.
    fn has_one_mode(&self) -> bool {
        false
    }
}

/// Shares the points of a batch between threads.
pub(crate) struct Pointwise<D>(pub D);

impl<D: LogDensity> BatchDensity for Pointwise<D> {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn log_densities(&self, x: &[f64], log_densities: &mut [f64], gradients: &mut [f64]) -> Result<(), DensityError> {
        let points = x.par_chunks(self.dim()).zip(gradients.par_chunks_mut(self.dim()));
        points.zip(log_densities).for_each(|((x, gradient), out)| *out = self.0.log_density(x, gradient));
        Ok(())
    }

    fn name(&self, index: usize) -> String {
        self.0.name(index)
    }
}

/// Each particle's log density and score.
pub(crate) fn evaluate_on_host(density: &dyn BatchDensity, x: &Particles) -> Result<(Vec<f64>, Particles), Error> {
    let (n, dim) = (x.len(), x.dim());
    let points: Vec<f64> = (0..n).flat_map(|i| (0..dim).map(move |k| x.get(i, k))).collect();
    let (mut log_densities, mut scores) = (vec![0.0; n], vec![0.0; n * dim]);
    density.log_densities(&points, &mut log_densities, &mut scores).map_err(Error::Density)?;
    Ok((log_densities, Particles::from_fn(n, dim, |i, k| scores[i * dim + k])))
}

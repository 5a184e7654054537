//! Users' own models.

use rayon::prelude::*;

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
        format!("x{}", index + 1)
    }
}

/// Each particle's log density and score.
pub(crate) fn evaluate_on_host(density: &dyn LogDensity, x: &Particles) -> (Vec<f64>, Particles) {
    let dim = x.dim();
    let mut scores = vec![0.0; x.len() * dim];
    let evaluate = |point: &mut Vec<f64>, (i, score): (usize, &mut [f64])| {
        point.clear();
        point.extend((0..dim).map(|k| x.get(i, k)));
        density.log_density(point, score)
    };
    let log_density = scores.par_chunks_mut(dim).enumerate().map_init(Vec::new, evaluate).collect();
    (log_density, Particles::from_fn(x.len(), dim, |i, k| scores[i * dim + k]))
}

/// A model written in WGSL.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct ShaderModel {
    /// The name that compile errors give to the source.
    pub file_name: String,
    pub source: String,
    pub dim: usize,
    /// The user's table of numbers, row by row. May be empty.
    pub data: Vec<f32>,
    pub data_columns: usize,
}

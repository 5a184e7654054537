//! Users' own models.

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

//! How a regression's predictor follows from its coordinates, and in which order they are stored.

/// A log scale is capped here before `exp`, far outside any posterior, so that f32 cannot overflow.
pub(crate) const MAX_LOG_SCALE: f64 = 20.0;

/// - Linear: `beta, intercept`, and with groups `z, log_tau`: intercept + x.beta + tau z[group].
/// - Network: `w1 (feature-major), b1, w2, b2`: b2 + w2.tanh(b1 + x w1).
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Predictor {
    pub n_features: usize,
    /// The width of a network's hidden layer.
    pub hidden: Option<usize>,
    pub n_groups: Option<usize>,
}

impl Predictor {
    /// The first layer's units, each of p weights and a bias: one for the linear models.
    pub fn units(&self) -> usize {
        self.hidden.unwrap_or(1)
    }

    pub fn dim(&self) -> usize {
        (self.n_features + 1) * self.units() + self.hidden.or(self.n_groups).map_or(0, |count| count + 1)
    }
}

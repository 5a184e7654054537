//! When a run stops before its last step: the paper's early stopping, and the guard against blow-ups.

use serde::Serialize;

use super::metrics::Metrics;
use super::problem::Problem;
use crate::particles::Particles;

/// The metric that early stopping watches. Lower is better.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Monitor {
    Ksd,
    ValidationNll,
    /// Only for the paper's protocol: choosing on the test rows flatters the result.
    TestNll,
}

impl Monitor {
    /// Infinite where the metric is missing.
    pub fn value(self, metrics: &Metrics) -> f64 {
        let value = match self {
            Self::Ksd => metrics.ksd,
            Self::ValidationNll => metrics.validation_nll,
            Self::TestNll => metrics.test_nll,
        };
        value.unwrap_or(f64::INFINITY)
    }
}

/// A checkpoint is bad when its monitor exceeds the best so far by more than the share `slack`. The run
/// stops after `patience` bad ones in a row, or two non-finite ones, and keeps the best.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct EarlyStop {
    pub monitor: Monitor,
    pub slack: f64,
    pub patience: usize,
}

impl EarlyStop {
    /// The paper's slack and patience for this kind of model, watching validation rows or else KSD.
    pub fn default_for(problem: &Problem) -> Self {
        let (slack, patience) = match problem.regression().map(|regression| &regression.predictor) {
            Some(predictor) if !predictor.terms.is_empty() => (0.02, 8),
            Some(predictor) if predictor.hidden.is_none() => (0.05, 10),
            _ => (0.1, 5),
        };
        let monitor = if problem.validation.is_some() { Monitor::ValidationNll } else { Monitor::Ksd };
        Self { monitor, slack, patience }
    }
}

/// Where the particles started, to tell a blow-up that is still finite from a long journey.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct Guard {
    pub extent: f64,
    pub mean_log_density: f64,
}

impl Guard {
    pub fn new(start: &Particles, metrics: &Metrics) -> Self {
        Self { extent: extent(start), mean_log_density: metrics.mean_log_density.unwrap_or(0.0) }
    }

    /// False if a metric is not finite, or if the particles are both a thousand times further out and
    /// far less likely than at the start. A sample of the target lies about dim / 2 below the mode.
    pub fn passes(&self, x: &Particles, metrics: &Metrics) -> bool {
        let fall = self.mean_log_density - metrics.mean_log_density.unwrap_or(0.0);
        let blown_up = fall > 100.0 * x.dim() as f64 && extent(x) > 1e3 * (1.0 + self.extent);
        !blown_up && metrics.named().iter().all(|(_, value)| value.is_none_or(f64::is_finite))
    }
}

fn extent(x: &Particles) -> f64 {
    x.values().iter().fold(0.0, |extent, value| value.abs().max(extent))
}

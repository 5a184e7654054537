//! A regression: a likelihood over training rows, the terms of its predictor, and its parameter blocks.

use super::block::Prior;
use super::parameters::Parameters;
use super::predictor::Predictor;
use super::preset::{Preset, Priors};
use crate::formula::{Encoding, Rows};

#[derive(Debug)]
pub(crate) struct Regression {
    pub preset: Preset,
    pub priors: Priors,
    pub predictor: Predictor,
    pub parameters: Parameters,
    /// Sorted by group, so that a group's sum runs over adjacent rows.
    pub rows: Rows,
}

impl Regression {
    /// Without an `encoding`, results are in the model's own coordinates.
    pub fn new(preset: Preset, priors: Priors, mut rows: Rows, encoding: Option<&Encoding>) -> Self {
        let predictor = preset.predictor(rows.n_features(), rows.n_groups());
        if predictor.n_groups.is_none() {
            rows.terms.clear();
        }
        if !rows.groups().is_sorted() {
            let mut order: Vec<usize> = (0..rows.len()).collect();
            order.sort_by_key(|&i| rows.groups()[i]);
            rows = rows.select(&order);
        }
        Self { preset, priors, parameters: priors.parameters(&predictor, encoding), predictor, rows }
    }

    /// Two sparse products, and a sigmoid or tanh a row.
    pub(super) fn gradient_work(&self) -> usize {
        self.predictor.units() * (4 * self.rows.values.nnz() + 30 * self.rows.len())
    }

    /// The prior's mean and standard deviation for each coordinate.
    pub fn prior(&self) -> Vec<(f64, f64)> {
        let moments = |prior| match prior {
            Prior::Normal { mean, sd } => (mean, sd),
            Prior::Flat => (0.0, f64::INFINITY),
        };
        self.parameters.priors().map(moments).collect()
    }
}

//! The three models of a binary label.

use serde::{Deserialize, Serialize};

use crate::formula::Rows;

/// How a row's logit depends on the parameters, and in which order they are stored.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Family {
    /// `beta, intercept`: logit = intercept + x.beta.
    Logistic,
    /// `beta, intercept, z, log_tau`: logit = intercept + x.beta + tau z[group].
    Hlr,
    /// `w1 (feature-major), b1, w2, b2`: logit = b2 + w2.tanh(b1 + x w1).
    Bnn { hidden: usize },
}

/// Normal priors, on the scale of standardised features.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Priors {
    /// Of each coefficient, or each weight of the network.
    pub coefficient_sd: f64,
    /// Of the intercept, or each bias of the network.
    pub intercept_sd: f64,
    pub log_tau_mean: f64,
    pub log_tau_sd: f64,
}

impl Priors {
    pub fn default_for(family: Family) -> Self {
        let (coefficient_sd, intercept_sd) = match family {
            Family::Logistic => (3.0, 3.0),
            Family::Hlr => (1.0, 2.0),
            Family::Bnn { .. } => (1.0, 1.0),
        };
        Self { coefficient_sd, intercept_sd, log_tau_mean: -0.5, log_tau_sd: 1.0 }
    }
}

/// A Bernoulli likelihood over training rows, with independent normal priors.
#[derive(Debug)]
pub(crate) struct Regression {
    pub family: Family,
    pub priors: Priors,
    /// For `Hlr` the rows are sorted by group, so a group's sum runs over adjacent rows.
    pub rows: Rows,
}

impl Regression {
    /// The backends cap log tau here before `exp`, far outside any posterior, so f32 cannot overflow.
    pub const MAX_LOG_TAU: f64 = 20.0;

    pub fn new(family: Family, priors: Priors, mut rows: Rows) -> Self {
        if family == Family::Hlr && !rows.groups().is_sorted() {
            let mut order: Vec<usize> = (0..rows.len()).collect();
            order.sort_by_key(|&i| rows.groups()[i]);
            rows = rows.select(&order);
        }
        Self { family, priors, rows }
    }

    pub fn dim(&self) -> usize {
        self.family.dim(self.rows.n_features(), self.rows.n_groups())
    }

    /// Rough operations for one particle's gradient: two sparse products, and a sigmoid or tanh a row.
    pub fn gradient_work(&self) -> usize {
        self.family.units() * (4 * self.rows.values.nnz() + 30 * self.rows.len())
    }

    /// The prior's mean and standard deviation for each coordinate.
    pub fn prior(&self) -> Vec<(f64, f64)> {
        let p = self.rows.n_features();
        let coefficient = (0.0, self.priors.coefficient_sd);
        let intercept = (0.0, self.priors.intercept_sd);
        let runs = match self.family {
            Family::Logistic => vec![(coefficient, p), (intercept, 1)],
            Family::Hlr => {
                let log_tau = (self.priors.log_tau_mean, self.priors.log_tau_sd);
                vec![(coefficient, p), (intercept, 1), ((0.0, 1.0), self.rows.n_groups()), (log_tau, 1)]
            }
            Family::Bnn { hidden } => {
                vec![(coefficient, p * hidden), (intercept, hidden), (coefficient, hidden), (intercept, 1)]
            }
        };
        runs.into_iter().flat_map(|(prior, count)| std::iter::repeat_n(prior, count)).collect()
    }

    pub(super) fn start_sd(&self) -> f64 {
        if self.family == Family::Hlr { 0.05 } else { 0.1 }
    }
}

impl Family {
    /// The first layer's units, each of p weights and a bias: one for the linear models.
    pub fn units(self) -> usize {
        if let Self::Bnn { hidden } = self { hidden } else { 1 }
    }

    pub fn dim(self, n_features: usize, n_groups: usize) -> usize {
        match self {
            Self::Logistic => n_features + 1,
            Self::Hlr => n_features + n_groups + 2,
            Self::Bnn { hidden } => (n_features + 2) * hidden + 1,
        }
    }
}

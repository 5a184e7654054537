//! Each parameter's figures.

use rayon::prelude::*;
use serde::Serialize;

use crate::diagnostics::{Convergence, mean_and_sd, quantile};
use crate::model::{Parameters, Role};
use crate::particles::Particles;

/// The posterior of one parameter.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Parameter {
    /// What the model calls it.
    pub name: String,
    /// Its column in `draws.csv`.
    pub(crate) column: String,
    #[serde(skip)]
    pub(crate) role: Role,
    /// The mean of the draws.
    pub mean: f64,
    /// Their standard deviation; zero for a single draw.
    pub sd: f64,
    /// The 5% quantile.
    pub q05: f64,
    /// The median.
    pub q50: f64,
    /// The 95% quantile.
    pub q95: f64,
    /// The larger of the rank-normalised and the folded split R-hat. Under `auto` only, as are the next three.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub r_hat: Option<f64>,
    /// The effective sample size in the bulk.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ess_bulk: Option<f64>,
    /// The lesser effective sample size of the 5% and the 95% quantile.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ess_tail: Option<f64>,
    /// The Monte Carlo standard error of the mean.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mcse_mean: Option<f64>,
}

/// `convergence` is empty, or has an entry for each parameter.
pub(super) fn summarise(parameters: &Parameters, reported: &Particles, convergence: &[Convergence]) -> Vec<Parameter> {
    let labels: Vec<_> = parameters.names().zip(parameters.columns()).zip(parameters.roles()).collect();
    let summarise = |values: &mut Vec<f64>, (index, ((name, column), role)): (usize, ((&str, String), Role))| {
        reported.coordinate(index).clone_into(values);
        let (n, (mean, sd)) = (values.len() as f64, mean_and_sd(values));
        let [q05, q50, q95] = [0.05, 0.5, 0.95].map(|level| quantile(values, level));
        let figure = |pick: fn(&Convergence) -> f64| convergence.get(index).map(pick).filter(|value| value.is_finite());
        Parameter {
            name: name.into(),
            column,
            role,
            mean,
            sd: sd * (n / (n - 1.0).max(1.0)).sqrt(),
            q05,
            q50,
            q95,
            r_hat: figure(|figures| figures.r_hat),
            ess_bulk: figure(|figures| figures.ess_bulk),
            ess_tail: figure(|figures| figures.ess_tail),
            mcse_mean: figure(|figures| figures.mcse_mean),
        }
    };
    labels.into_par_iter().enumerate().map_init(Vec::new, summarise).collect()
}

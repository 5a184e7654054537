//! Each parameter's figures.

use std::borrow::Cow;

use serde::Serialize;

use crate::diagnostics::{Marginal, marginals};
use crate::model::{Reported, Role};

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

/// `known` are the parameters' figures, if the method has them. Else convergence is judged where there are `chains`.
pub(super) fn summarise(reported: &Reported, known: Option<&[Marginal]>, chains: Option<usize>) -> Vec<Parameter> {
    let parameters = reported.parameters();
    let worked_out = || marginals(parameters.len(), (reported.len(), chains), &|index, out| reported.read(index, out));
    let figures = known.map_or_else(|| Cow::Owned(worked_out()), Cow::Borrowed);
    let parameter = |(((name, column), role), figures): (((&str, String), Role), &Marginal)| {
        let (&Marginal { mean, sd, quantiles: [q05, q50, q95], .. }, name) = (figures, name.into());
        let [r_hat, ess_bulk, ess_tail, mcse_mean] =
            [figures.r_hat, figures.ess_bulk, figures.ess_tail, figures.mcse_mean].map(|x| x.is_finite().then_some(x));
        Parameter { name, column, role, mean, sd, q05, q50, q95, r_hat, ess_bulk, ess_tail, mcse_mean }
    };
    parameters.names().zip(parameters.columns()).zip(parameters.roles()).zip(figures.iter()).map(parameter).collect()
}

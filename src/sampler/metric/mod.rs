//! Fitting a `Metric` to particles, and mapping them through it on the host.

mod coupled;
mod dense;
mod fit;
mod groups;
mod scoring;
mod unit_variables;
mod whiten;

pub(super) use fit::{Fit, Moments, Tie};
pub(crate) use groups::{GroupSums, fit as fit_groups};
pub(super) use whiten::{linear_inverse, linear_inverse_transposed, own_metric, standardising_metric, whiten};

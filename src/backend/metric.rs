//! Whitened coordinates, in which the posterior is close to a standard normal.

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

/// The map from whitened coordinates v to the model's x.
///
/// First y = shift + A v, where A is `dense` on the leading coordinates and `diag(scale)` on the
/// rest. Then x = y, except for the group effects where there is a `GroupMetric`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Metric {
    /// One value per coordinate.
    pub shift: Vec<f64>,
    /// Square; may be empty. With `groups` it covers `beta` and the intercept at most.
    pub dense: DMatrix<f64>,
    /// One value per coordinate past `dense`.
    pub scale: Vec<f64>,
    pub groups: Option<GroupMetric>,
}

impl Metric {
    /// The widest dense part: beyond it, factorising on the host costs more than it saves.
    pub const MAX_DENSE: usize = 1024;

    pub fn dense(shift: DVector<f64>, dense: DMatrix<f64>) -> Self {
        Self { shift: shift.data.into(), dense, scale: Vec::new(), groups: None }
    }

    /// The coordinates that `groups` maps.
    pub fn effects(&self) -> std::ops::Range<usize> {
        let last = self.shift.len() - 1;
        last - self.groups.as_ref().map_or(0, |groups| groups.precision.len())..last
    }
}

/// Writes each group effect of `hlr` as its conditional mean plus its conditional standard deviation
/// times a unit variable w_g, which is y's value at z_g's place.
///
/// Group g's rows act as one normal observation of its effect, with precision P_g and mean
/// m_g = centre_g - sum_c slopes[g, c] x[columns[c]]. With lambda_g = 1 + tau² P_g,
///
/// z_g = tau P_g m_g / lambda_g + w_g / sqrt(lambda_g), and log |J| = -sum_g ln(lambda_g) / 2.
///
/// The map is exact whatever these numbers are; good ones only make the posterior rounder.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct GroupMetric {
    pub precision: Vec<f64>,
    pub centre: Vec<f64>,
    /// Distinct coordinates among `beta` and the intercept; at least one.
    pub columns: Vec<u32>,
    /// One row per group, one value per entry of `columns`.
    pub slopes: Vec<f64>,
}

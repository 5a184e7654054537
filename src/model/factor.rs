//! The Cholesky factor L of a term's covariance, from its scale coordinates.
//!
//! Row i of L is sd_i times a unit vector, which canonical partial correlations rho build from left to right
//! (Lewandowski, Kurowicka and Joe 2009): L_ij = sd_i rho_ij prod_(l < j) sqrt(1 - rho_il²), with rho_ii = 1.

use nalgebra::DMatrix;

use super::prior::MAX_LOG_SCALE;

/// Where the partial correlation of columns j < i stands among a term's scales.
pub(super) fn pair(width: usize, i: usize, j: usize) -> usize {
    width + i * (i - 1) / 2 + j
}

pub(crate) fn factor(width: usize, scales: &[f64]) -> DMatrix<f64> {
    let mut factor = DMatrix::zeros(width, width);
    for i in 0..width {
        let mut left = scales[i].min(MAX_LOG_SCALE).exp();
        for j in 0..i {
            factor[(i, j)] = left * scales[pair(width, i, j)].tanh();
            left /= scales[pair(width, i, j)].cosh();
        }
        factor[(i, i)] = left;
    }
    factor
}

/// Adds to `out` the derivatives in `scales`, given those in L.
pub(crate) fn factor_gradient(scales: &[f64], in_factor: &DMatrix<f64>, out: &mut [f64]) {
    let (width, factor) = (in_factor.nrows(), factor(in_factor.nrows(), scales));
    for i in 0..width {
        let from = |first: usize| (first..=i).map(|j| in_factor[(i, j)] * factor[(i, j)]).sum::<f64>();
        out[i] += from(0);
        for j in 0..i {
            let (at, left) = (pair(width, i, j), factor.view((i, j), (1, i + 1 - j)).norm());
            out[at] += in_factor[(i, j)] * left / scales[at].cosh().powi(2) - scales[at].tanh() * from(j + 1);
        }
    }
}

/// The coordinates of the correlations, from the correlations, which are in the same order. NaN if they are impossible.
pub(super) fn partial_correlations(width: usize, correlations: &[f64]) -> Vec<f64> {
    let entry = |i: usize, j: usize| if i == j { 1.0 } else { correlations[pair(width, i.max(j), i.min(j)) - width] };
    let Some(unit) = DMatrix::from_fn(width, width, entry).cholesky().map(|factor| factor.unpack()) else {
        return vec![f64::NAN; correlations.len()];
    };
    let partial = |i: usize, j: usize| (unit[(i, j)] / unit.view((i, j), (1, i + 1 - j)).norm()).atanh();
    (0..width).flat_map(|i| (0..i).map(move |j| (i, j))).map(|(i, j)| partial(i, j)).collect()
}

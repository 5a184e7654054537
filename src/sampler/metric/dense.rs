//! Solves S Cov(score) S = Cov(x) for the metric's dense part.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use crate::vectorised::vectorised;

/// Shrunk by more than this, a covariance is too near its diagonal to be worth factorising.
const MAX_RIDGE: f64 = 10.0;
/// Smaller matrices are not worth a second thread.
const COLUMNS_PER_TASK: usize = 64;

/// The Cholesky factor of S, and the variances of `white` after whitening by it.
///
/// Both covariances are shrunk towards their diagonals, the more so the fewer the draws.
pub(super) fn dense_factor(
    white: &DMatrix<f64>,
    score: &DMatrix<f64>,
    dim_per_draw: f64,
) -> Option<(DMatrix<f64>, DVector<f64>)> {
    let ridge = 0.3 * dim_per_draw.powi(2) + 1e-6;
    let shrunk = |matrix: &DMatrix<f64>| matrix + DMatrix::from_diagonal(&(matrix.diagonal() * ridge));
    if ridge > MAX_RIDGE || !white.iter().chain(score).all(|value| value.is_finite()) {
        return None;
    }
    // With Cov(score) = R R^T, S = R^-T (R^T Cov(x) R)^(1/2) R^-1.
    let r = shrunk(score).cholesky()?.unpack();
    let mut eigen = (r.transpose() * shrunk(white) * &r).try_symmetric_eigen(1e-12, 100 * r.nrows())?;
    for (mut vector, value) in eigen.eigenvectors.column_iter_mut().zip(&eigen.eigenvalues) {
        vector *= value.max(1e-12).powf(0.25);
    }
    let root = lower_inverse(&r).transpose() * eigen.eigenvectors;
    let factor = (&root * root.transpose()).cholesky()?.unpack();
    let inverse = lower_inverse(&factor);
    Some((factor, (&inverse * white).component_mul(&inverse).column_sum()))
}

/// Of a Cholesky factor. With it, triangular solves become matrix products, which are ten times as fast.
fn lower_inverse(lower: &DMatrix<f64>) -> DMatrix<f64> {
    let (m, mut inverse) = (lower.nrows(), DMatrix::identity(lower.nrows(), lower.nrows()));
    inverse.as_mut_slice().par_chunks_mut(m).enumerate().with_min_len(COLUMNS_PER_TASK).for_each(|(j, solved)| {
        vectorised(
            #[inline(always)]
            || {
                for (k, column) in lower.as_slice().chunks(m).enumerate().skip(j) {
                    let value = solved[k] / column[k];
                    solved[k] = value;
                    solved[k + 1..].iter_mut().zip(&column[k + 1..]).for_each(|(rest, entry)| *rest -= value * entry);
                }
            },
        );
    });
    inverse
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::conformance::fixtures::cloud;

    #[test]
    fn the_factor_solves_its_equation() {
        let covariance = |seed: u64| {
            let points = DMatrix::from_vec(300, 150, cloud(300, 150, 0.2, 1.0, seed).into_values());
            points.tr_mul(&points) / 300.0
        };
        let (white, score) = (covariance(1), covariance(2));
        let (factor, variances) = dense_factor(&white, &score, 0.0).unwrap();
        let (solved, inverse) = (&factor * factor.transpose(), factor.try_inverse().unwrap());
        assert!((&solved * score * &solved - &white).amax() < 1e-4);
        assert!(((&inverse * white * inverse.transpose()).diagonal() - variances).amax() < 1e-9);
    }
}

//! The inverse of a metric's map, and the metrics that particles alone define.

use nalgebra::{DMatrix, DMatrixView, DVector};

use super::groups::to_unit_variables;
use crate::backend::Metric;
use crate::diagnostics::mean_and_sd;
use crate::particles::Particles;

/// The metric that only centres and scales each coordinate of `x`. A constant one keeps its units.
pub(crate) fn standardising_metric(x: &Particles, n_dense: usize) -> Metric {
    let moments = (0..x.dim()).map(|k| mean_and_sd(x.coordinate(k)));
    let (shift, sds): (Vec<f64>, Vec<f64>) = moments.map(|(mean, sd)| (mean, if sd > 0.0 { sd } else { 1.0 })).unzip();
    let dense = DMatrix::from_diagonal(&DVector::from_column_slice(&sds[..n_dense]));
    Metric { shift, dense, scale: sds[n_dense..].to_vec(), groups: None }
}

/// The metric in which `x` has mean zero and covariance I; diagonal where `x` does not span the space.
pub(crate) fn own_metric(x: &Particles) -> Metric {
    let diagonal = standardising_metric(x, 0);
    if x.len() <= x.dim() || x.dim() > Metric::MAX_DENSE {
        return diagonal;
    }
    let standard = whiten(&diagonal, x.clone());
    let standard = DMatrixView::from_slice(standard.values(), x.len(), x.dim());
    match (standard.transpose() * standard / x.len() as f64).cholesky().map(|factor| factor.unpack()) {
        // Below this, a direction's spread is f32's rounding.
        Some(factor) if factor.diagonal().min() > 1e-6 => {
            let dense = factor.map_with_location(|k, _, value| diagonal.scale[k] * value);
            Metric { dense, scale: Vec::new(), ..diagonal }
        }
        _ => diagonal,
    }
}

pub(crate) fn whiten(metric: &Metric, mut x: Particles) -> Particles {
    if let Some(groups) = &metric.groups {
        to_unit_variables(groups, &mut x);
    }
    for (k, shift) in metric.shift.iter().enumerate() {
        x.coordinate_mut(k).iter_mut().for_each(|value| *value -= shift);
    }
    linear_inverse(metric, x)
}

/// A^-1 y for each particle y. The dense part of A is lower triangular.
pub(crate) fn linear_inverse(metric: &Metric, mut y: Particles) -> Particles {
    let (n, m) = (y.len(), metric.dense.nrows());
    for k in 0..y.dim() {
        let (done, rest) = y.values_mut().split_at_mut(k * n);
        let own = &mut rest[..n];
        for (l, earlier) in done.chunks(n).enumerate().take_while(|_| k < m) {
            let weight = metric.dense[(k, l)];
            own.iter_mut().zip(earlier).for_each(|(value, earlier)| *value -= weight * earlier);
        }
        let scale = if k < m { metric.dense[(k, k)] } else { metric.scale[k - m] };
        own.iter_mut().for_each(|value| *value /= scale);
    }
    y
}

/// A^-T v.
pub(crate) fn linear_inverse_transposed(metric: &Metric, mut v: DVector<f64>) -> DVector<f64> {
    let m = metric.dense.nrows();
    metric.dense.tr_solve_lower_triangular_mut(&mut v.rows_mut(0, m));
    v.iter_mut().skip(m).zip(&metric.scale).for_each(|(value, scale)| *value /= scale);
    v
}

//! The inverse of a metric's map, and the metrics that particles alone define.

use nalgebra::{DMatrix, DMatrixView, DVector};

use super::unit_variables::to_unit_variables;
use crate::backend::Metric;
use crate::diagnostics::mean_and_sd;
use crate::particles::Particles;

/// With this many leading and trailing dense coordinates, the metric that only centres and scales each coordinate of `x`. A constant one keeps its units.
pub(crate) fn standardising_metric(x: &Particles, (n_leading, n_trailing): (usize, usize)) -> Metric {
    let moments = (0..x.dim()).map(|k| mean_and_sd(x.coordinate(k)));
    let (shift, sds): (Vec<f64>, Vec<f64>) = moments.map(|(mean, sd)| (mean, if sd > 0.0 { sd } else { 1.0 })).unzip();
    let diagonal = n_leading..x.dim() - n_trailing;
    let dense = DMatrix::from_diagonal(&DVector::from_vec([&sds[..diagonal.start], &sds[diagonal.end..]].concat()));
    Metric { shift, dense, n_trailing, scale: sds[diagonal].to_vec(), groups: None }
}

/// The metric in which `x` has mean zero and covariance I; diagonal where `x` does not span the space.
pub(crate) fn own_metric(x: &Particles) -> Metric {
    let diagonal = standardising_metric(x, (0, 0));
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
    // Most effects have neither a shift nor a scale, until the last fit.
    for (k, shift) in metric.shift.iter().enumerate().filter(|&(_, &shift)| shift != 0.0) {
        x.coordinate_mut(k).iter_mut().for_each(|value| *value -= shift);
    }
    linear_inverse(metric, x)
}

/// A^-1 y for each particle y. The dense part of A is lower triangular.
pub(crate) fn linear_inverse(metric: &Metric, mut y: Particles) -> Particles {
    let (n, dense) = (y.len(), metric.dense_coordinates());
    for (row, &k) in dense.iter().enumerate() {
        let (done, rest) = y.values_mut().split_at_mut(k * n);
        for (column, &l) in dense[..row].iter().enumerate() {
            let weight = metric.dense[(row, column)];
            rest[..n].iter_mut().zip(&done[l * n..]).for_each(|(value, earlier)| *value -= weight * earlier);
        }
        rest[..n].iter_mut().for_each(|value| *value /= metric.dense[(row, row)]);
    }
    for (k, scale) in metric.diagonal().zip(&metric.scale).filter(|&(_, &scale)| scale != 1.0) {
        let inverse = scale.recip();
        y.coordinate_mut(k).iter_mut().for_each(|value| *value *= inverse);
    }
    y
}

/// A^-T v.
pub(crate) fn linear_inverse_transposed(metric: &Metric, mut v: DVector<f64>) -> DVector<f64> {
    let dense = metric.dense_coordinates();
    let solved = metric.dense.tr_solve_lower_triangular_unchecked(&v.select_rows(&dense));
    dense.into_iter().zip(&solved).for_each(|(k, &value)| v[k] = value);
    metric.diagonal().zip(&metric.scale).for_each(|(k, scale)| v[k] /= scale);
    v
}

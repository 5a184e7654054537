//! The map from whitened coordinates, and the chain rule through it. `Metric` has the equations.

use nalgebra::{DMatrix, DVector};

use super::Point;
use crate::backend::{GroupMetric, Metric, TermMetric};
use crate::model::{factor, factor_gradient};

/// A v, or A^T v.
fn linear(metric: &Metric, v: &[f64], transposed: bool) -> Point {
    let (mut out, dense) = (v.to_vec(), metric.dense_coordinates());
    metric.diagonal().zip(&metric.scale).for_each(|(k, scale)| out[k] *= scale);
    for (row, &k) in dense.iter().enumerate() {
        let entry = |column| if transposed { metric.dense[(column, row)] } else { metric.dense[(row, column)] };
        out[k] = dense.iter().enumerate().map(|(column, &l)| entry(column) * v[l]).sum();
    }
    out
}

fn affine(metric: &Metric, v: &[f64]) -> Point {
    linear(metric, v, false).iter().zip(&metric.shift).map(|(value, shift)| value + shift).collect()
}

/// One group's terms.
struct Group {
    /// Its first coordinate.
    at: usize,
    s: f64,
    l: DMatrix<f64>,
    /// s P L.
    spl: DMatrix<f64>,
    r: DMatrix<f64>,
    r_inverse: DMatrix<f64>,
    b: DVector<f64>,
}

impl Group {
    /// `c` is as `GroupMetric` defines it, at least for the earlier terms.
    fn new(groups: &GroupMetric, metric: &TermMetric, g: usize, c: &[f64]) -> Self {
        let (q, s) = (metric.term.width, groups.dispersion.at(c[groups.dispersion.coordinate]));
        let l = factor(q, &c[metric.term.scales()]);
        let spl = s * metric.precision_of(g) * &l;
        let unknown = || DMatrix::repeat(q, q, f64::NAN);
        let r = (DMatrix::identity(q, q) + l.transpose() * &spl).cholesky().map_or_else(unknown, |r| r.unpack());
        let b = |j: usize, _| {
            metric.centre[g * q + j] - metric.coupling(g * q + j).map(|(k, value)| value * c[k]).sum::<f64>()
        };
        let r_inverse = r.solve_lower_triangular_unchecked(&DMatrix::identity(q, q));
        Self { at: metric.term.first_effect + g * q, s, l, spl, r, r_inverse, b: DVector::from_fn(q, b) }
    }

    fn of(&self, point: &[f64]) -> DVector<f64> {
        DVector::from_column_slice(&point[self.at..][..self.b.len()])
    }

    fn set(&self, point: &mut [f64], values: &DVector<f64>) {
        point[self.at..][..values.len()].copy_from_slice(values.as_slice());
    }
}

/// x, and c.
fn with_effects(groups: &GroupMetric, y: &[f64]) -> (Point, Point) {
    let (mut x, mut c) = (y.to_vec(), y.to_vec());
    for metric in &groups.terms {
        for g in 0..metric.term.n_groups {
            let group = Group::new(groups, metric, g, &c);
            let z = group.r_inverse.tr_mul(&(&group.r_inverse * group.l.tr_mul(&group.b) * group.s + group.of(y)));
            group.set(&mut x, &z);
            group.set(&mut c, &(&group.l * z));
        }
    }
    (x, c)
}

pub(super) fn unwhiten(metric: &Metric, v: &[f64]) -> Point {
    let y = affine(metric, v);
    metric.groups.as_ref().map_or_else(|| y.clone(), |groups| with_effects(groups, &y).0)
}

pub(super) fn whiten_score(metric: &Metric, v: &[f64], score: &[f64]) -> Point {
    let mut in_y = score.to_vec();
    if let Some(groups) = &metric.groups {
        pull_back(groups, &affine(metric, v), &mut in_y);
    }
    linear(metric, &in_y, true)
}

/// Turns a score in x into one in y, with the gradient of the log Jacobian. The derivative of a Cholesky factor is
/// Murray's (2016).
fn pull_back(groups: &GroupMetric, y: &[f64], score: &mut [f64]) {
    let ((x, c), mut in_c) = (with_effects(groups, y), vec![0.0; y.len()]);
    for metric in groups.terms.iter().rev() {
        let q = metric.term.width;
        let mut in_l = DMatrix::zeros(q, q);
        for g in 0..metric.term.n_groups {
            let group = Group::new(groups, metric, g, &c);
            let (w, z, in_u, inverse) = (group.of(y), group.of(&x), group.of(&in_c), &group.r_inverse);
            let in_w = inverse * (group.of(score) + group.l.tr_mul(&in_u));
            let (in_h, mean) = (inverse.tr_mul(&in_w), &z - inverse.tr_mul(&w));
            let mut lower = (&w * in_w.transpose()).lower_triangle();
            lower.set_diagonal(&lower.diagonal().map(|value| (value + 1.0) / 2.0));
            let half = inverse.transpose() * lower * inverse + &in_h * mean.transpose();
            let through_r = -(&group.spl * (&half + half.transpose()));
            let in_b = &group.l * &in_h * group.s;
            in_l += &through_r + group.s * &group.b * in_h.transpose() + in_u * z.transpose();
            score[groups.dispersion.coordinate] +=
                groups.dispersion.power * (through_r.dot(&group.l) / 2.0 + in_b.dot(&group.b));
            group.set(score, &in_w);
            for (j, in_b) in in_b.iter().enumerate() {
                metric.coupling(g * q + j).for_each(|(k, value)| in_c[k] -= value * in_b);
            }
        }
        factor_gradient(&y[metric.term.scales()], &in_l, &mut score[metric.term.scales()]);
    }
    (0..groups.terms[0].term.first_effect).for_each(|k| score[k] += in_c[k]);
}

pub(super) fn log_jacobian(metric: &Metric, x: &[f64]) -> f64 {
    let Some(groups) = &metric.groups else { return 0.0 };
    let each =
        groups.terms.iter().flat_map(|metric| (0..metric.term.n_groups).map(move |g| Group::new(groups, metric, g, x)));
    each.map(|group| -group.r.diagonal().map(f64::ln).sum()).sum()
}

//! The map from whitened coordinates, and the chain rule through it. `Metric` has the equations.

use super::{Point, dot};
use crate::backend::{GroupMetric, Metric};
use crate::model::MAX_LOG_SCALE;

fn affine(metric: &Metric, v: &[f64]) -> Point {
    let m = metric.dense.nrows();
    let linear =
        |k: usize| if k < m { (0..m).map(|l| metric.dense[(k, l)] * v[l]).sum() } else { metric.scale[k - m] * v[k] };
    (0..v.len()).map(|k| metric.shift[k] + linear(k)).collect()
}

fn tau(y: &[f64]) -> f64 {
    y[y.len() - 1].min(MAX_LOG_SCALE).exp()
}

/// One group's terms at y.
struct Group<'a> {
    /// The coordinate of z_g.
    at: usize,
    lambda: f64,
    /// dz_g / dm_g.
    gain: f64,
    mean: f64,
    slopes: &'a [f64],
}

fn each_group<'a>(groups: &'a GroupMetric, y: &[f64]) -> Vec<Group<'a>> {
    let coupled: Point = groups.columns.iter().map(|&c| y[c as usize]).collect();
    let first = y.len() - 1 - groups.precision.len();
    let group = |(g, slopes): (usize, &'a [f64])| {
        let lambda = 1.0 + tau(y).powi(2) * groups.precision[g];
        let gain = tau(y) * groups.precision[g] / lambda;
        Group { at: first + g, lambda, gain, mean: groups.centre[g] - dot(slopes, &coupled), slopes }
    };
    groups.slopes.chunks(coupled.len()).enumerate().map(group).collect()
}

pub(super) fn unwhiten(metric: &Metric, v: &[f64]) -> Point {
    let mut x = affine(metric, v);
    if let Some(groups) = &metric.groups {
        for g in each_group(groups, &x) {
            x[g.at] = g.gain * g.mean + x[g.at] / g.lambda.sqrt();
        }
    }
    x
}

pub(super) fn whiten_score(metric: &Metric, v: &[f64], score: &[f64]) -> Point {
    let mut in_y = score.to_vec();
    if let Some(groups) = &metric.groups {
        let y = affine(metric, v);
        for g in each_group(groups, &y) {
            let shrinkage = (g.lambda - 1.0) / g.lambda;
            let dz_dlog_tau = g.gain * g.mean * (1.0 - 2.0 * shrinkage) - y[g.at] / g.lambda.sqrt() * shrinkage;
            in_y[g.at] = score[g.at] / g.lambda.sqrt();
            in_y[y.len() - 1] += score[g.at] * dz_dlog_tau - shrinkage;
            for (&c, slope) in groups.columns.iter().zip(g.slopes) {
                in_y[c as usize] -= score[g.at] * g.gain * slope;
            }
        }
    }
    let m = metric.dense.nrows();
    let transposed = |k: usize| {
        if k < m { (0..m).map(|l| metric.dense[(l, k)] * in_y[l]).sum() } else { metric.scale[k - m] * in_y[k] }
    };
    (0..v.len()).map(transposed).collect()
}

pub(super) fn log_jacobian(metric: &Metric, x: &[f64]) -> f64 {
    metric.groups.as_ref().map_or(0.0, |groups| each_group(groups, x).iter().map(|g| -g.lambda.ln() / 2.0).sum())
}

//! The bandwidth, the SVGD velocity and the kernel Stein discrepancy.

use super::{Point, dot, squared_distance};
use crate::backend::RadialKernel;
use crate::backend::{KernelRule, MEDIAN_PARTICLES, MIN_MEDIAN};

pub(super) fn median(x: &[Point]) -> f64 {
    let m = x.len().min(MEDIAN_PARTICLES);
    let chosen = |k: usize| &x[k * x.len() / m];
    let mut q: Vec<f64> = (0..m).flat_map(|j| (0..j).map(move |i| squared_distance(chosen(i), chosen(j)))).collect();
    q.sort_by(f64::total_cmp);
    let median = if q.is_empty() { 0.0 } else { (q[(q.len() - 1) / 2] + q[q.len() / 2]) / 2.0 };
    if median < MIN_MEDIAN { 1.0 } else { median }
}

/// k(q), and w = -2 dk/dq, so that the gradient of k in x_j is w (x_i - x_j).
fn kernel(kernel: RadialKernel, q: f64, b: f64) -> (f64, f64) {
    let rbf = |b: f64| ((-q / (2.0 * b)).exp(), (-q / (2.0 * b)).exp() / b);
    match kernel {
        RadialKernel::Rbf => rbf(b),
        RadialKernel::Multiscale => {
            let (narrow, middle, wide) = (rbf(b / 2.0), rbf(b), rbf(2.0 * b));
            ((narrow.0 + middle.0 + wide.0) / 3.0, (narrow.1 + middle.1 + wide.1) / 3.0)
        }
        RadialKernel::Imq => ((1.0 + q / b).powf(-0.5), (1.0 + q / b).powf(-1.5) / b),
    }
}

/// The drift where there are `scores`, plus the repulsion if `repel`.
pub(super) fn velocity(x: &[Point], scores: Option<&[Point]>, repel: bool, rule: KernelRule) -> Vec<Point> {
    let (n, b) = (x.len() as f64, rule.scale * median(x));
    let at = |xi: &Point| {
        let mut velocity = vec![0.0; xi.len()];
        for (j, xj) in x.iter().enumerate() {
            let (k, w) = kernel(rule.kernel, squared_distance(xi, xj), b);
            for (c, velocity) in velocity.iter_mut().enumerate() {
                if let Some(scores) = scores {
                    *velocity += k * scores[j][c] / n;
                }
                if repel {
                    *velocity += w * (xi[c] - xj[c]) / n;
                }
            }
        }
        velocity
    };
    x.iter().map(at).collect()
}

pub(super) fn ksd(x: &[Point], scores: &[Point]) -> f64 {
    let b = median(x);
    let mut total = 0.0;
    for (xi, si) in x.iter().zip(scores) {
        for (xj, sj) in x.iter().zip(scores) {
            let q = squared_distance(xi, xj);
            let cross: f64 = (0..xi.len()).map(|c| (si[c] - sj[c]) * (xi[c] - xj[c])).sum();
            total += (-q / (2.0 * b)).exp() * (dot(si, sj) + cross / b + xi.len() as f64 / b - q / (b * b));
        }
    }
    // The sum is a squared norm; only rounding can take it below zero.
    if total < 0.0 { 0.0 } else { total.sqrt() / x.len() as f64 }
}

//! Log densities and scores of the synthetic targets.

use super::{Point, dot};
use crate::model::{MIX8_SD, Target, gauss50, mix8_centres};

pub(super) fn evaluate(target: Target, point: &[f64]) -> (f64, Point) {
    let (x, y) = (point[0], point[1]);
    match target {
        Target::Banana => {
            let t = y + 0.03 * (x * x - 100.0);
            (-(x * x / 100.0 + t * t) / 2.0, vec![-x / 100.0 - 0.06 * x * t, -t])
        }
        Target::Ring => {
            let r = x.hypot(y);
            let slope = if r == 0.0 { 0.0 } else { -(r - 2.5) / (0.09 * r) };
            (-(r - 2.5).powi(2) / 0.18, vec![slope * x, slope * y])
        }
        Target::Squiggly => {
            let t = y - (3.0 * x).sin();
            (-(x * x / 4.0 + t * t / 0.09) / 2.0, vec![-x / 4.0 + 3.0 * (3.0 * x).cos() * t / 0.09, -t / 0.09])
        }
        Target::TwoMoons => two_moons(x, y),
        Target::Funnel => {
            let e = (-x).exp();
            (-x * x / 18.0 - (x + y * y * e) / 2.0, vec![-x / 9.0 - (1.0 - y * y * e) / 2.0, -y * e])
        }
        Target::Mix8 => {
            let [sx, sy] = MIX8_SD;
            let log_weight = -(8.0 * std::f64::consts::TAU * sx * sy).ln();
            mixture(&mix8_centres().map(|[cx, cy]| {
                let (u, v) = ((x - cx) / sx, (y - cy) / sy);
                (log_weight - (u * u + v * v) / 2.0, [-u / sx, -v / sy])
            }))
        }
        Target::Gauss50 => {
            let precision = &gauss50().precision;
            let score: Point = precision.column_iter().map(|column| -dot(column.as_slice(), point)).collect();
            (dot(&score, point) / 2.0, score)
        }
    }
}

fn two_moons(x: f64, y: f64) -> (f64, Point) {
    // The height of a half circle of radius 2, and its slope.
    let arc = |t: f64| if t * t < 4.0 { ((4.0 - t * t).sqrt(), -t / (4.0 - t * t).sqrt()) } else { (0.0, 0.0) };
    let moon = |t: f64, dt_dx: f64| (-t * t / 0.08, [-t * dt_dx / 0.04, -t / 0.04]);
    let (upper, lower) = (arc(x), arc(x - 1.0));
    let (log_density, score) = mixture(&[moon(y - upper.0, -upper.1), moon(y + lower.0 + 0.5, lower.1)]);
    (log_density - (x - 0.5).powi(2) / 8.0, vec![score[0] - (x - 0.5) / 4.0, score[1]])
}

/// The log of a sum of densities, from each one's log and score.
fn mixture(parts: &[(f64, [f64; 2])]) -> (f64, Point) {
    let top = parts.iter().map(|part| part.0).fold(f64::NEG_INFINITY, f64::max);
    let total: f64 = parts.iter().map(|part| (part.0 - top).exp()).sum();
    let score = |c: usize| parts.iter().map(|part| (part.0 - top).exp() / total * part.1[c]).sum();
    (top + total.ln(), vec![score(0), score(1)])
}

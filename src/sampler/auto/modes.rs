//! Finds the modes whose basins hold some points, and a normal approximation of each.

use nalgebra::{DMatrix, DVector};

use super::component::Component;
use super::optimise::{Evaluator, Point, optimise};
use crate::error::Result;
use crate::particles::Particles;

const MAX_MODES: usize = 32;
/// Where the segment from a peak to a higher one is tried for a valley. Uneven, so as not to land on a third peak.
const PROBES: [f64; 3] = [0.13, 0.41, 0.72];
/// A shallower dip, in nats, separates nothing.
const VALLEY: f64 = 0.1;
/// A peak this many nats lower, for each dimension, would need to be 20,000 times wider to matter.
const HOPELESS: f64 = 10.0;
/// Modes with less than e^-30 of the mass are left to the restart of their particles.
const NEGLIGIBLE: f64 = 30.0;

/// The modes that may matter, the heaviest first; none if there is only one.
pub(super) fn search(evaluator: &mut Evaluator, starts: &Particles) -> Result<Vec<Component>> {
    let ascents = optimise(evaluator, starts, (40 + 2 * starts.dim()).min(200))?;
    let arrived = ascents.into_iter().filter(|ascent| ascent.has_arrived()).map(|ascent| ascent.at).collect();
    let peaks = distinct(evaluator, arrived)?;
    if peaks.len() < 2 {
        return Ok(Vec::new());
    }
    let mut modes = Vec::new();
    for peak in peaks {
        modes.extend(laplace(evaluator, peak)?);
    }
    modes.sort_by(|a, b| b.log_mass.total_cmp(&a.log_mass));
    let heaviest = modes.first().map_or(0.0, |mode| mode.log_mass);
    modes.retain(|mode| mode.log_mass > heaviest - NEGLIGIBLE);
    Ok(if modes.len() < 2 { Vec::new() } else { modes })
}

/// The highest of each set of peaks that no valley separates (the hill-valley test of Ursem 1999).
fn distinct(evaluator: &mut Evaluator, mut rest: Vec<Point>) -> Result<Vec<Point>> {
    rest.sort_by(|a, b| a.log_density.total_cmp(&b.log_density));
    let floor = rest.last().map_or(0.0, |top| top.log_density - NEGLIGIBLE - HOPELESS * top.x.len() as f64);
    rest.retain(|peak| peak.log_density > floor);
    let mut peaks = Vec::new();
    while let Some(top) = rest.pop().filter(|_| peaks.len() < MAX_MODES) {
        let between = rest.iter().flat_map(|peak| PROBES.map(|share| peak.x.lerp(&top.x, share))).collect();
        let probes = evaluator.evaluate(between)?;
        let mut probes = probes.chunks(PROBES.len());
        rest.retain(|peak| {
            let dip = peak.log_density - VALLEY - 1e-6 * peak.log_density.abs();
            probes.next().is_some_and(|probes| probes.iter().any(|probe| probe.log_density < dip))
        });
        peaks.push(top);
    }
    Ok(peaks)
}

/// The points at `peak` plus and minus each column of `steps`, in pairs.
fn around(evaluator: &mut Evaluator, peak: &Point, steps: &DMatrix<f64>) -> Result<Vec<Point>> {
    evaluator.evaluate(steps.column_iter().flat_map(|step| [&peak.x + step, &peak.x - step]).collect())
}

/// Laplace's approximation, from central differences of scores. `None` where they are not finite.
fn laplace(evaluator: &mut Evaluator, peak: Point) -> Result<Option<Component>> {
    let d = peak.x.len();
    // The first round only finds each coordinate's scale. The second steps by a third of that.
    let (mut steps, mut curvature) = (peak.x.map(|x| 1e-3 * x.abs().max(0.1)), DMatrix::zeros(d, d));
    for _ in 0..2 {
        let pairs = around(evaluator, &peak, &DMatrix::from_diagonal(&steps))?;
        for (k, pair) in pairs.chunks(2).enumerate() {
            curvature.set_column(k, &((&pair[1].score - &pair[0].score) / (pair[0].x[k] - pair[1].x[k])));
            steps[k] = (0.3 / curvature[(k, k)].abs().sqrt()).min(1e3 * steps[k]).max(1e-6 * peak.x[k].abs());
        }
    }
    let scaled = DMatrix::from_fn(d, d, |k, l| (curvature[(k, l)] + curvature[(l, k)]) / 2.0 * steps[k] * steps[l]);
    let finite = scaled.iter().all(|value| value.is_finite());
    let Some(eigen) = finite.then(|| scaled.try_symmetric_eigen(1e-10, 100 * d)).flatten() else { return Ok(None) };
    let sd = |l: usize| eigen.eigenvalues[l].abs().max(1e-8).sqrt().recip();
    let mut axes = eigen.eigenvectors.map_with_location(|k, l, value| steps[k] * value * sd(l));

    // Along a ridge or a flat top the curvature overstates the width. A normal falls by half a nat in one sd.
    for _ in 0..6 {
        let pairs = around(evaluator, &peak, &axes)?;
        let fall = |pair: &[Point]| peak.log_density - pair[0].log_density.max(pair[1].log_density);
        let too_wide: Vec<_> = pairs.chunks(2).map(fall).enumerate().filter(|&(_, fall)| fall > 1.0).collect();
        if too_wide.is_empty() {
            break;
        }
        too_wide.into_iter().for_each(|(l, fall)| axes.column_mut(l).scale_mut((0.5 / fall).powf(0.25).max(0.03)));
    }
    let centre: DVector<f64> = &peak.x + newton_step(&axes, &peak.score);
    Ok(Component::with_height(centre, &axes * axes.transpose(), peak.log_density))
}

/// What the optimiser left undone, if that is a small step. At a kink the score says nothing.
fn newton_step(axes: &DMatrix<f64>, score: &DVector<f64>) -> DVector<f64> {
    let white = axes.tr_mul(score);
    axes * &white * f64::from(white.norm() < 1.0)
}

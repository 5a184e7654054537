//! Checks a user's gradient against finite differences of their log density, on the backend that will run it.

use std::ops::Range;

use rand::RngExt;

use super::probe::Probe;
use crate::backend::Backend;
use crate::error::{Error, Result};
use crate::particles::Particles;
use crate::random::{Stream, generator};

/// Steps run from 1/8 down by factors of 4. Powers of two keep x + h exact in f32.
const LEVELS: usize = 7;
/// With more coordinates than this, runs of them are checked together, and a failing run is halved.
const MAX_RUNS: usize = 256;
const RELATIVE_TOLERANCE: f64 = 2e-3;

/// The gradient's claim for the slope along a direction, and the measured slope.
#[derive(Clone, Copy)]
struct Mismatch {
    point: usize,
    claimed: f64,
    measured: f64,
}

struct Check<'a> {
    backend: &'a mut dyn Backend,
    probe: &'a mut Probe,
    points: Particles,
    /// Each point's direction; zero outside the coordinates being checked.
    directions: Particles,
    score: Particles,
    rounding: f64,
}

/// Refuses a wrong gradient, naming the coordinate. `rounding` is the log density's relative precision.
pub(super) fn check(
    backend: &mut dyn Backend,
    probe: &mut Probe,
    points: &Particles,
    rounding: f64,
    name: &dyn Fn(usize) -> String,
) -> Result<()> {
    let (n, dim) = (points.len(), points.dim());
    let scale = |i, k| points.get(i, k).abs().max(1.0).log2().floor().exp2();
    let on_grid = |i, k| (points.get(i, k) / scale(i, k) * 65536.0).round() / 65536.0 * scale(i, k);
    let mut rng = generator(0, Stream::Check, 0);
    let directions = Particles::from_fn(n, dim, |i, k| if rng.random() { scale(i, k) } else { -scale(i, k) });
    let points = Particles::from_fn(n, dim, on_grid);
    let score = probe.evaluate(backend, &points)?.1;
    let mut check = Check { backend, probe, points, directions, score, rounding };

    let width = dim.div_ceil(MAX_RUNS);
    for first in (0..dim).step_by(width) {
        if let Some((k, Mismatch { point, claimed, measured })) = check.find(first..dim.min(first + width))? {
            let (at, unit) = (check.points.get(point, k), check.directions.get(point, k));
            return Err(Error::Input(format!(
                "the gradient is wrong in coordinate {} (index {k}): at a point where it is {at:.4}, the model gives \
                 {:.6}, but finite differences of the log density give {:.6}",
                name(k),
                claimed / unit,
                measured / unit
            )));
        }
    }
    Ok(())
}

impl Check<'_> {
    /// A wrong coordinate in `run`.
    fn find(&mut self, run: Range<usize>) -> Result<Option<(usize, Mismatch)>> {
        let Some(mismatch) = self.along(&run)? else { return Ok(None) };
        if run.len() == 1 {
            return Ok(Some((run.start, mismatch)));
        }
        let middle = run.start + run.len() / 2;
        match self.find(run.start..middle)? {
            None => self.find(middle..run.end),
            found => Ok(found),
        }
    }

    /// A mismatch along the coordinates in `run`. One failing point is forgiven: it may sit on a kink.
    fn along(&mut self, run: &Range<usize>) -> Result<Option<Mismatch>> {
        let n = self.points.len();
        let step = |level: usize| 0.125 / 4f64.powi(level as i32);
        let shifted = Particles::from_fn(n * LEVELS * 2, self.points.dim(), |row, k| {
            let (i, level, sign) = (row / (2 * LEVELS), row / 2 % LEVELS, if row % 2 == 0 { 1.0 } else { -1.0 });
            let shift = if run.contains(&k) { sign * step(level) * self.directions.get(i, k) } else { 0.0 };
            self.points.get(i, k) + shift
        });
        let log_density = self.probe.evaluate(self.backend, &shifted)?.0;
        let mismatch = |(point, values): (usize, &[f64])| {
            let claimed = run.clone().map(|k| self.score.get(point, k) * self.directions.get(point, k)).sum();
            let slopes: [_; LEVELS] = std::array::from_fn(|level| {
                let (up, down) = (values[2 * level], values[2 * level + 1]);
                ((up - down) / (2.0 * step(level)), self.rounding * (1.0 + up.abs() + down.abs()) / step(level))
            });
            disagreement(claimed, &slopes).map(|measured| Mismatch { point, claimed, measured })
        };
        let mismatches: Vec<_> = log_density.chunks(2 * LEVELS).enumerate().filter_map(mismatch).collect();
        Ok((mismatches.len() >= n.min(2)).then(|| mismatches[0]))
    }
}

/// The best of the (slope, rounding error) estimates, if it rules out `claimed`.
///
/// Long steps err by curvature and short ones by rounding; an estimate's distance from its neighbours shows both.
fn disagreement(claimed: f64, slopes: &[(f64, f64)]) -> Option<f64> {
    let close = |slope: f64| (slope - claimed).abs() <= RELATIVE_TOLERANCE * claimed.abs();
    if slopes.iter().any(|&(slope, _)| slope != 0.0 && close(slope)) {
        return None;
    }
    let with_error = |level: usize| {
        let (slope, rounding) = slopes[level];
        let coarser = (slope - slopes[level.saturating_sub(1)].0).abs() / 8.0;
        (slope, rounding + coarser + (slope - slopes[level + 1].0).abs())
    };
    // Where rounding has swallowed the short steps, their zeros agree with each other and mean nothing.
    let flat = slopes.iter().all(|&(slope, _)| slope == 0.0);
    let estimates =
        (0..slopes.len() - 1).map(with_error).filter(|&(slope, error)| error.is_finite() && (flat || slope != 0.0));
    let (slope, error) = estimates.min_by(|a, b| a.1.total_cmp(&b.1))?;
    ((slope - claimed).abs() > 4.0 * error + RELATIVE_TOLERANCE * claimed.abs()).then_some(slope)
}

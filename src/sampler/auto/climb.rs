//! Climbs the log density from each particle, without any Metropolis test.
//!
//! Each coordinate of each particle follows the sign of its score with a step of its own, which
//! grows until the sign turns (Rprop). So neither scale nor steepness matters.

use serde::{Deserialize, Serialize};

use super::{Context, mean_and_sd};
use crate::error::Result;
use crate::particles::Particles;

/// A start whose log densities spread less than this is left to the Hamiltonian moves.
const STEEP_SPREAD: f64 = 1e3;
const MAX_STEPS: usize = 200;
const FIRST_STEP: f64 = 0.1;

/// The highest point that a climb met.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Peak {
    pub log_density: f64,
    pub first_coordinate: f64,
}

impl Peak {
    pub fn higher(self, other: Self) -> Self {
        if other.log_density > self.log_density { other } else { self }
    }

    /// By a nat, beyond what f32 may have added.
    pub fn is_above(&self, other: &Self) -> bool {
        self.log_density > other.log_density + 1.0 + 1e-6 * other.log_density.abs()
    }
}

/// Brings starting particles off walls such as exp(x), where scores reach 1e15 and no Metropolis test
/// works in f32. They stop where moves gain a nat a coordinate, as they would in the bulk.
pub(super) fn leave_walls(context: &mut Context, x: &mut Particles) -> Result<()> {
    climb(context, x, STEEP_SPREAD, x.dim() as f64).map(drop)
}

/// The highest of the modes whose basins hold `x`.
pub(super) fn highest_peak(context: &mut Context, mut x: Particles) -> Result<Peak> {
    climb(context, &mut x, 0.0, 1e-3)
}

/// Does nothing if the log densities spread less than `min_spread`. A particle rests below `min_gain`.
fn climb(context: &mut Context, x: &mut Particles, min_spread: f64, min_gain: f64) -> Result<Peak> {
    let mut peak = Peak { log_density: f64::MIN, first_coordinate: 0.0 };
    let (n, d) = (x.len(), x.dim());
    let (block, score_block) = (context.backend.block(n)?, context.backend.block(n)?);
    // Signed: each coordinate's last move.
    let mut moves = Particles::zeros(n, d);
    let mut resting = vec![false; n];
    for step in 0..MAX_STEPS {
        context.backend.upload(block, x)?;
        context.ensemble.gradient_evals += 1;
        let levels = context.backend.score_and_log_density(block, score_block)?;
        let finite: Vec<f64> = levels.iter().copied().filter(|level| level.is_finite()).collect();
        if step == 0 && (finite.is_empty() || mean_and_sd(&finite).1 < min_spread) {
            break;
        }
        let score = context.backend.download(score_block)?;
        for i in 0..n {
            if levels[i].is_finite() {
                peak = peak.higher(Peak { log_density: levels[i], first_coordinate: x.get(i, 0) });
            }
            let gain: f64 = (0..d).map(|k| (score.get(i, k) * moves.get(i, k)).abs()).sum();
            resting[i] |= step > 0 && gain < min_gain && levels[i].is_finite();
            for k in (0..d).filter(|_| !resting[i]) {
                let (slope, last) = (score.get(i, k), &mut moves.coordinate_mut(k)[i]);
                if !(levels[i].is_finite() && gain.is_finite()) {
                    *last /= 2.0;
                    x.coordinate_mut(k)[i] -= *last;
                } else if slope != 0.0 {
                    let growth = if slope * *last > 0.0 { 1.3 } else { -0.5 };
                    *last = if step == 0 { FIRST_STEP.copysign(slope) } else { *last * growth };
                    x.coordinate_mut(k)[i] += *last;
                }
            }
        }
        if !resting.contains(&false) {
            break;
        }
    }
    Ok(peak)
}

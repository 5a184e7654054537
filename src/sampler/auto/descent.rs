//! Brings starting particles down from walls such as exp(x), where scores reach 1e16 and no
//! Metropolis test can work in f32.
//!
//! Each coordinate of each particle follows the sign of its score with a step of its own, which
//! grows until the sign turns (Rprop). So neither scale nor steepness matters.

use super::{Context, mean_and_sd};
use crate::error::Result;
use crate::particles::Particles;

/// A start whose log densities spread less than this is left to the Hamiltonian moves.
const STEEP_SPREAD: f64 = 1e3;
const MAX_STEPS: usize = 200;
const FIRST_STEP: f64 = 0.1;

pub(super) fn descend(context: &mut Context, x: &mut Particles) -> Result<()> {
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
        if step == 0 && (finite.is_empty() || mean_and_sd(&finite).1 < STEEP_SPREAD) {
            break;
        }
        let score = context.backend.download(score_block)?;
        for i in 0..n {
            // A particle rests once its moves gain about a nat a coordinate, as they would in the bulk.
            let gain: f64 = (0..d).map(|k| (score.get(i, k) * moves.get(i, k)).abs()).sum();
            resting[i] |= step > 0 && gain < d as f64 && levels[i].is_finite();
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
    Ok(())
}

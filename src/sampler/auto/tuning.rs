//! The size and number of leapfrog steps.
//!
//! Where one step size cannot serve the whole posterior, as in a funnel, every other sweep takes a
//! finer rung of a ladder of sizes. Each sweep is exact by itself, so any mixture of them is too.

use std::f64::consts::FRAC_PI_2;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::ensemble::{Outcome, Trajectory};

const TARGET_ACCEPTANCE: f64 = 0.8;
const FINEST_RUNG: u32 = 4;
/// Leapfrog steps of a mean trajectory on the top rung: at first, and at most.
const FIRST_MAX_STEPS: usize = 8;
const MAX_STEPS: usize = 128;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Tuning {
    pub step: f64,
    /// The standard deviation of the widest whitened coordinate.
    width: f64,
    /// Lengthens trajectories where they still mix slowly.
    stretch: f64,
    max_steps: usize,
    /// Rung r takes twice the steps of rung r - 1, each a quarter as long.
    pub finest_rung: u32,
    sweeps: u32,
}

/// Moves counted over some sweeps.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Moves {
    sweeps: usize,
    acceptance: f64,
    /// On the finest rung only: a coarser rung may fail where a finer one succeeds.
    tried: usize,
    divergent: usize,
}

impl Moves {
    pub fn acceptance(&self) -> f64 {
        self.acceptance / self.sweeps.max(1) as f64
    }

    pub fn divergent_share(&self) -> f64 {
        self.divergent as f64 / self.tried.max(1) as f64
    }
}

impl Tuning {
    pub fn new(dim: usize) -> Self {
        // On a standard normal, the step for a fixed acceptance falls as d^(-1/4).
        let step = (dim as f64).powf(-0.25);
        Self { step, width: 1.0, stretch: 1.0, max_steps: FIRST_MAX_STEPS, finest_rung: 0, sweeps: 0 }
    }

    fn rung(&self) -> u32 {
        if self.sweeps.is_multiple_of(2) || self.finest_rung == 0 { 0 } else { 1 + self.sweeps / 2 % self.finest_rung }
    }

    /// A quarter period of the widest coordinate, after which it has forgotten its start.
    fn duration(&self) -> f64 {
        (FRAC_PI_2 * self.width * self.stretch).min(self.step * self.max_steps as f64)
    }

    /// The mean gradient evaluations of a sweep.
    pub fn sweep_cost(&self) -> f64 {
        let finer =
            (1..=self.finest_rung).map(|rung| f64::from(1 << rung)).sum::<f64>() / f64::from(self.finest_rung.max(1));
        (self.duration() / self.step + 0.5) * (1.0 + finer.max(1.0)) / 2.0
    }

    /// The next sweep's trajectory. Its duration is jittered, so that no coordinate resonates with it.
    pub fn next(&self, rng: &mut ChaCha8Rng) -> Trajectory {
        let duration = self.duration() * rng.random_range(0.5..1.5);
        let steps = (duration / self.step).ceil().max(1.0);
        Trajectory {
            step: duration / steps / f64::from(1 << (2 * self.rung())),
            steps: (steps as usize) << self.rung(),
        }
    }

    /// Counts a sweep; while `adapting`, also moves the step towards the target acceptance.
    pub fn record(&mut self, trajectory: Trajectory, outcome: &Outcome, adapting: bool, moves: &mut Moves) {
        let rung = self.rung();
        self.sweeps += 1;
        moves.sweeps += 1;
        moves.acceptance += outcome.acceptance;
        if rung == self.finest_rung {
            moves.tried += outcome.moved.len();
            moves.divergent += outcome.divergent;
        }
        if adapting && rung == 0 {
            // Rejections grow about as step²; a cube root damps the noise of few particles.
            let factor = ((1.0 - TARGET_ACCEPTANCE) / (1.0 - outcome.acceptance).max(0.02)).cbrt();
            let wanted = trajectory.step * if outcome.acceptance < 0.05 { 0.25 } else { factor };
            let weight = if outcome.acceptance < 0.5 { 1.0 } else { 0.6 };
            self.step = (self.step.powf(1.0 - weight) * wanted.powf(weight)).clamp(1e-12, 1.5);
        }
    }

    pub fn set_width(&mut self, width: f64) {
        self.width = width.max(1.0);
    }

    /// Trajectories start short: far from the posterior, long ones only waste gradients.
    pub fn allow_longer(&mut self, affordable_steps: usize) {
        self.max_steps = (2 * self.max_steps).min(MAX_STEPS).min(affordable_steps.max(FIRST_MAX_STEPS));
    }

    pub fn stretch(&mut self) {
        self.stretch *= 2.0;
    }

    /// Adds a rung if `moves` diverged at half the rate that the verdict allows. Returns whether it did.
    pub fn refine(&mut self, moves: &Moves) -> bool {
        let refine = moves.divergent_share() > super::diagnosis::MAX_DIVERGENT / 2.0 && self.finest_rung < FINEST_RUNG;
        self.finest_rung += u32::from(refine);
        refine
    }
}

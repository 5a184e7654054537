//! The integrator, and the size and number of its steps.
//!
//! Where one step size cannot serve the whole posterior, as in a funnel, some transitions take a
//! finer rung of a ladder of sizes. Each transition is exact by itself, so any mixture of them is too.

use std::f64::consts::FRAC_PI_2;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::ensemble::Outcome;
use super::trajectory::Trajectory;

/// The share of divergent moves is about the share of the posterior that may be out of reach.
pub(super) const MAX_DIVERGENT: f64 = 1e-3;
/// How far one transition moves the log of the step: while the metric changes, and before the step is frozen.
pub(super) const FAST_LEARNING: f64 = 0.6;
pub(super) const SLOW_LEARNING: f64 = 0.3;
/// Stan's default.
const TARGET_ACCEPTANCE: f64 = 0.8;
/// Durations vary by this share, so that no direction resonates with them.
const JITTER: f64 = 0.3;
/// Where so few split steps serve, all directions have about one period, and half the jitter is enough.
const NEAR_NORMAL_STEPS: f64 = 3.0;
/// The split integrator's first step is at least this. Leapfrog's falls with the dimension, and says little of it.
const FIRST_SPLIT_STEP: f64 = 0.5;
/// Leapfrog is unstable on a unit normal from 2 on. The split step may cover a whole quarter period, however jittered.
const MAX_LEAPFROG_STEP: f64 = 1.5;
const MAX_SPLIT_STEP: f64 = FRAC_PI_2 * (1.0 + JITTER);
/// A posterior wider than this in its own metric is too far from a unit normal for the split to help.
const MAX_SPLIT_WIDTH: f64 = 2.0;
/// The budget must hold this many trajectories, so that the checks get the transitions they need.
const MIN_TRANSITIONS: u64 = 120;
/// Its step is 256 times shorter.
const FINEST_RUNG: u32 = 4;
/// Steps of a mean trajectory on the top rung: at first, and at most.
const FIRST_MAX_STEPS: usize = 4;
const MAX_STEPS: usize = 128;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Tuning {
    step: f64,
    split: bool,
    /// The standard deviation of the widest whitened coordinate.
    width: f64,
    /// Whether motion is chaotic, as among a network's weights. A path then forgets its momentum long before it has
    /// crossed the widest coordinate, and a longer one only risks more.
    chaotic: bool,
    /// Lengthens trajectories where they still mix slowly.
    stretch: f64,
    max_steps: usize,
    /// Rung r takes twice the steps of rung r - 1, each a quarter as long.
    finest_rung: u32,
    transitions: u32,
}

/// Moves counted over some transitions.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Moves {
    transitions: usize,
    acceptance: f64,
    /// On the finest rung only: a coarser rung may fail where a finer one succeeds.
    tried: usize,
    divergent: usize,
}

impl Moves {
    pub fn acceptance(&self) -> f64 {
        self.acceptance / self.transitions.max(1) as f64
    }

    pub fn divergent_share(&self) -> f64 {
        self.divergent as f64 / self.tried.max(1) as f64
    }
}

/// On a standard normal, the step for a fixed acceptance falls as d^(-1/4).
fn first_step(dim: usize) -> f64 {
    (dim as f64).powf(-0.25)
}

impl Tuning {
    pub fn new(dim: usize, chaotic: bool) -> Self {
        Self {
            step: first_step(dim),
            chaotic,
            split: false,
            width: 1.0,
            stretch: 1.0,
            max_steps: FIRST_MAX_STEPS,
            finest_rung: 0,
            transitions: 0,
        }
    }

    fn rung(&self) -> u32 {
        let is_fine = self.finest_rung > 0 && self.transitions % self.period() == 1;
        if is_fine { 1 + self.transitions / self.period() % self.finest_rung } else { 0 }
    }

    /// One transition in this many takes a finer rung. A single rung mostly serves rare walls, and not a funnel's neck.
    fn period(&self) -> u32 {
        if self.finest_rung > 1 { 2 } else { 4 }
    }

    /// A quarter period of the widest coordinate, after which it has forgotten its start.
    fn duration(&self) -> f64 {
        (FRAC_PI_2 * self.width * self.stretch).min(self.step * self.max_steps as f64)
    }

    /// The mean gradient evaluations of a trajectory.
    pub fn trajectory_cost(&self) -> f64 {
        let finer =
            (1..=self.finest_rung).map(|rung| f64::from(1 << rung)).sum::<f64>() / f64::from(self.finest_rung.max(1));
        (self.duration() / self.step + 0.5) * (1.0 + (finer.max(1.0) - 1.0) / f64::from(self.period()))
    }

    /// The next transition's trajectory.
    pub fn next(&self, rng: &mut ChaCha8Rng) -> Trajectory {
        let near_normal = self.split && self.duration() < NEAR_NORMAL_STEPS * self.step;
        let jitter = if near_normal { JITTER / 2.0 } else { JITTER };
        let duration = self.duration() * rng.random_range(1.0 - jitter..1.0 + jitter);
        let steps = (duration / self.step).ceil().max(1.0);
        Trajectory {
            step: duration / steps / f64::from(1 << (2 * self.rung())),
            steps: (steps as usize) << self.rung(),
            split: self.split,
        }
    }

    /// Counts a transition; with a `learning_rate`, also moves the step towards the target acceptance.
    pub fn record(&mut self, trajectory: Trajectory, outcome: &Outcome, learning_rate: f64, moves: &mut Moves) {
        let rung = self.rung();
        self.transitions += 1;
        moves.transitions += 1;
        moves.acceptance += outcome.acceptance;
        if rung == self.finest_rung {
            moves.tried += outcome.moved.len();
            moves.divergent += outcome.divergent;
        }
        if learning_rate > 0.0 && rung == 0 {
            // Rejections grow about as step²; a cube root damps the noise of few particles.
            let factor = ((1.0 - TARGET_ACCEPTANCE) / (1.0 - outcome.acceptance).max(0.02)).cbrt();
            let wanted = trajectory.step * if outcome.acceptance < 0.05 { 0.25 } else { factor };
            let weight = if outcome.acceptance < 0.5 { 1.0 } else { learning_rate };
            let most = if self.split { MAX_SPLIT_STEP } else { MAX_LEAPFROG_STEP };
            self.step = (self.step.powf(1.0 - weight) * wanted.powf(weight)).clamp(1e-12, most);
        }
    }

    pub fn set_width(&mut self, width: f64) {
        self.width = if self.chaotic { 1.0 } else { width.max(1.0) };
    }

    /// Trajectories start short: far from the posterior, long ones only waste gradients.
    pub fn allow_longer(&mut self, budget: u64) {
        let affordable_steps = (budget / MIN_TRANSITIONS) as usize;
        self.max_steps = (2 * self.max_steps).min(MAX_STEPS).min(affordable_steps.max(2 * FIRST_MAX_STEPS));
    }

    /// The split integrator rotates about the metric's centre, so it needs a `single_mode` of about unit width.
    /// Its error grows as the widest variance, and leapfrog's as the root of the dimension.
    pub fn choose_integrator(&mut self, single_mode: bool, dim: usize) {
        let split = single_mode && !self.chaotic && self.width < MAX_SPLIT_WIDTH.max((dim as f64).powf(0.25));
        if split && !self.split && self.step > first_step(dim) {
            self.step = self.step.max(FIRST_SPLIT_STEP);
        }
        self.split = split;
    }

    /// Whether some part of the posterior has needed shorter steps than the rest.
    pub fn is_refined(&self) -> bool {
        self.finest_rung > 0
    }

    pub fn shorten(&mut self) {
        self.max_steps = FIRST_MAX_STEPS;
    }

    pub fn stretch(&mut self) {
        self.stretch *= 2.0;
    }

    /// Adds a rung if `moves` diverged at half the rate that the verdict allows. Returns whether it did.
    pub fn refine(&mut self, moves: &Moves) -> bool {
        let refine = moves.divergent_share() > MAX_DIVERGENT / 2.0 && self.finest_rung < FINEST_RUNG;
        self.finest_rung += u32::from(refine);
        refine
    }
}

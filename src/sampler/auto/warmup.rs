//! Warm-up: rounds of transitions that adapt the step, each followed by a new fit of the metric.

use serde::{Deserialize, Serialize};

use super::context::Context;
use super::restart::{Paths, replacing};
use super::tuning::Moves;
use crate::diagnostics::mean_and_sd;
use crate::error::Result;
use crate::model::Modes;
use crate::sampler::metric::Moments;

/// The fewest transitions of a round, and how many of the first still carry the last metric's faults.
pub(super) const TRANSITIONS: usize = 8;
const DISCARDED: usize = 2;
/// A full covariance is fitted to this many draws for each of its coordinates.
const DRAWS_PER_DENSE: usize = 2;
/// Warm-up gives way after this many rounds, or this share of the budget; the checks judge the result.
const MAX_ROUNDS: usize = 40;
const MAX_SHARE: f64 = 0.4;
/// The metric has settled once a fit changes its scales by less than this share, in the root mean square.
const SETTLED_CHANGE: f64 = 0.2;
/// With fewer gradients than this in a trajectory, a better covariance cannot repay the draws that it needs.
const CHEAP_TRAJECTORY: f64 = 4.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Warmup {
    round: usize,
    moments: Moments,
    moves: Moves,
    paths: Paths,
    /// The mean log density after each transition of this round.
    levels: Vec<f64>,
}

impl Warmup {
    pub fn new(context: &Context, round: usize) -> Self {
        let followed = if context.model.modes() == Modes::Unknown { context.model.dim() } else { 0 };
        let paths = Paths::new(context.ensemble.log_densities(), followed);
        Self {
            round,
            moments: Moments::new(&context.adaptation.metric),
            moves: Moves::default(),
            paths,
            levels: vec![],
        }
    }

    /// Takes one transition. Returns whether warm-up is over.
    pub fn advance(&mut self, context: &mut Context) -> Result<bool> {
        let effects = context.adaptation.metric.diagonal_effects();
        if self.levels.len() == DISCARDED && !effects.is_empty() {
            context.ensemble.running_sums(context.backend)?.restart(context.backend, context.ensemble.position)?;
        }
        let (outcome, downloads) = context.adapting_transition(&mut self.moves, self.levels.len() >= DISCARDED)?;
        self.paths.add_moves(&outcome.moved);
        let log_density = context.ensemble.log_densities();
        let (level, spread) = mean_and_sd(&log_density);
        self.levels.push(level);
        let unknown = context.model.modes() == Modes::Unknown;
        if let [white, score] = &downloads[..] {
            context.add_to(&mut self.moments, white, score);
            if unknown {
                self.paths.add_scores(score);
            }
        }
        let spanning =
            DISCARDED + (DRAWS_PER_DENSE * context.adaptation.metric.dense.nrows()).div_ceil(context.ensemble.len);
        // The first rounds only travel.
        if self.levels.len() < TRANSITIONS.max(spanning.min(TRANSITIONS << self.round.min(8))) {
            return Ok(false);
        }

        let kept = if unknown { self.paths.of_some_mass(&log_density) } else { self.paths.moving() };
        let (x, mut fit) = (context.positions()?, context.fit(&self.moments));
        let x = if kept.contains(&false) { x.select(&replacing(&kept)) } else { x };
        let (early, late) = self.levels[DISCARDED..].split_at((self.levels.len() - DISCARDED) / 2);
        let level = (mean_and_sd(late).0 - mean_and_sd(early).0).abs() < 0.5 * spread;
        let restarted = unknown && kept.contains(&false);
        let at_rest = self.round > 0 && fit.change < SETTLED_CHANGE && level && self.moves.acceptance() > 0.5;
        let suffices = self.levels.len() >= spanning || context.adaptation.tuning.trajectory_cost() < CHEAP_TRAJECTORY;
        let settled = at_rest && suffices && !restarted;
        if at_rest && !effects.is_empty() {
            let sums = context.ensemble.running_sums(context.backend)?.for_metric(context.backend, &effects)?;
            self.moments.fit_effects(&mut fit.metric, &sums);
        }
        context.adopt(fit, !at_rest, x, None)?;
        if self.round == 0 && context.adaptation.metric.groups.is_some() {
            // That width was under the groups' first metric, which was fitted far from the posterior.
            context.adaptation.tuning.set_width(1.0);
        }
        let (share, adaptation) = (context.spent(), &mut *context.adaptation);
        adaptation.tuning.allow_longer(adaptation.budget);
        adaptation.tuning.choose_integrator(adaptation.mixture.is_empty(), context.model.dim());
        let ready = settled && !adaptation.tuning.refine(&self.moves);
        let over = ready || self.round + 1 >= MAX_ROUNDS || share >= MAX_SHARE;
        *self = Self::new(context, self.round + 1);
        Ok(over)
    }
}

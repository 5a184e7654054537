//! The stages that adapt: tempering, and the warm-up that follows it or transport.

use serde::{Deserialize, Serialize};

use super::metric::Moments;
use super::sample::Sampling;
use super::temper::{Bridge, SWEEPS_PER_STAGE};
use super::tuning::Moves;
use super::{Context, Stage, mean_and_sd, replacing};
use crate::error::Result;
use crate::model::Model;

/// Sweeps between fits of the frame.
pub(super) const SWEEPS: usize = 8;
/// Warm-up gives way after this many rounds, or this share of the budget; the checks judge the result.
const MAX_ROUNDS: usize = 30;
const MAX_SHARE: f64 = 0.4;
/// The budget must hold this many trajectories, so that the checks get the sweeps they need.
pub(super) const MIN_SWEEPS: u64 = 120;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Tempering {
    pub bridge: Bridge,
    sweeps: usize,
    moments: Moments,
}

impl Tempering {
    /// The particles are draws from the bridge's base.
    pub fn begin(context: &mut Context, bridge: Bridge) -> Result<Stage> {
        let mut moments = Moments::new(&context.course.frame);
        let white = context.backend.download(context.ensemble.white)?;
        let mut score = white.clone();
        score.values_mut().iter_mut().for_each(|value| *value = -*value);
        moments.add(&white, &score);
        Self::next(context, bridge, &moments)
    }

    /// Resamples for the next power, in a frame fitted to the last one's `moments`.
    fn next(context: &mut Context, mut bridge: Bridge, moments: &Moments) -> Result<Stage> {
        let log_ratios: Vec<f64> = context.ensemble.densities.iter().map(|density| density.model).collect();
        let ancestors = bridge.advance(&log_ratios, &mut context.rng);
        let x = context.ensemble.positions(context.backend)?.select(&ancestors);
        let unfinished = bridge.power < 1.0 && context.spent() < MAX_SHARE / 2.0;
        context.refit(moments, x, unfinished.then_some(&bridge))?;
        if unfinished {
            return Ok(Stage::Temper(Self { bridge, sweeps: 0, moments: Moments::new(&context.course.frame) }));
        }
        // Cut short, tempering has not weighed the modes, and the islands may not vouch for them.
        context.course.tempered = bridge.power >= 1.0;
        Ok(Warmup::begin(context))
    }

    pub fn advance(&mut self, context: &mut Context) -> Result<Option<Stage>> {
        context.sweep(true, &mut Moves::default())?;
        let (white, score) = context.white_and_score()?;
        self.moments.add(&white, &score);
        self.sweeps += 1;
        (self.sweeps == SWEEPS_PER_STAGE).then(|| Self::next(context, self.bridge.clone(), &self.moments)).transpose()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Warmup {
    round: usize,
    moments: Moments,
    moves: Moves,
    moved: Vec<bool>,
    /// The mean log density after each sweep of this round.
    levels: Vec<f64>,
}

impl Warmup {
    fn round(context: &Context, round: usize) -> Self {
        let (moments, moved) = (Moments::new(&context.course.frame), vec![false; context.ensemble.len]);
        Self { round, moments, moves: Moves::default(), moved, levels: Vec::new() }
    }

    pub fn begin(context: &Context) -> Stage {
        Stage::Warmup(Self::round(context, 0))
    }

    /// Transport's last trial may have been rejected, so the particles are evaluated again.
    pub fn after_transport(context: &mut Context) -> Result<Stage> {
        context.ensemble.refresh(context.backend, &context.course.frame, None)?;
        Ok(Self::begin(context))
    }

    pub fn advance(&mut self, context: &mut Context) -> Result<Option<Stage>> {
        let outcome = context.sweep(true, &mut self.moves)?;
        self.moved.iter_mut().zip(outcome.moved).for_each(|(ever, now)| *ever |= now);
        let (level, spread) =
            mean_and_sd(&context.ensemble.densities.iter().map(|density| density.white).collect::<Vec<_>>());
        self.levels.push(level);
        // The first sweeps of a round still carry the last frame's faults.
        if self.levels.len() > 2 {
            let (white, score) = context.white_and_score()?;
            self.moments.add(&white, &score);
        }
        if self.levels.len() < SWEEPS {
            return Ok(None);
        }

        let mut x = context.ensemble.positions(context.backend)?;
        // Only a regression's stuck particles are replaced: in another model they may hold a narrow mode.
        let n_moved = self.moved.iter().filter(|&&moved| moved).count();
        if matches!(context.model, Model::Regression(_)) && 2 * n_moved > x.len() {
            x = x.select(&replacing(&self.moved));
        }
        let change = context.refit(&self.moments, x, None)?;
        let (early, late) = (mean_and_sd(&self.levels[2..5]).0, mean_and_sd(&self.levels[5..]).0);
        let settled =
            self.round > 0 && change < 0.2 && (late - early).abs() < 0.5 * spread && self.moves.acceptance() > 0.5;
        let (share, tuning) = (context.spent(), &mut context.course.tuning);
        tuning.allow_longer((context.course.budget / MIN_SWEEPS) as usize);
        let ready = settled && !tuning.refine(&self.moves);
        let over = ready || self.round + 1 >= MAX_ROUNDS || share >= MAX_SHARE;
        Ok(Some(if over { Sampling::begin(context)? } else { Stage::Warmup(Self::round(context, self.round + 1)) }))
    }
}

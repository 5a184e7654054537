//! A window of transitions under fixed tuning: the draws it keeps, and the running sums that see them all.

use serde::{Deserialize, Serialize};

use super::context::Context;
use super::ensemble::Wanted;
use super::sizing::kept_draws;
use super::tuning::Moves;
use crate::backend::Predictions;
use crate::diagnostics::{ChainSums, Mixing, SteinSums};
use crate::error::Result;
use crate::model::{Model, Modes, Regression};
use crate::particles::{Particles, spaced};
use crate::sampler::metric::whiten;

/// A model whose parameters are not identified is judged on its predictions at this many training rows.
const FOLLOWED_ROWS: usize = 200;
/// A near-certain row varies in rare spikes, which say little and would swamp the largest R-hat.
const NEGLIGIBLE_PROBABILITY: f64 = 0.02;
/// The kept transitions whose scores are taken again when a window is troubled. More would cost time and add little.
const REVISITED: usize = 32;

/// One kept transition.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Kept {
    x: Particles,
    /// The two `Trait`s of each chain.
    traits: Particles,
}

/// What is kept of each draw beside its coordinates.
pub(super) enum Trait {
    WhiteLogDensity,
    LogDensity,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Window {
    /// In transitions; a power of two.
    pub length: usize,
    pub taken: usize,
    /// Every `thinning`-th transition is kept.
    pub thinning: usize,
    kept: Vec<Kept>,
    pub moves: Moves,
    log_density: ChainSums,
    /// `RunningSums::of_positions` halfway.
    first_half: Particles,
}

fn unidentified(model: &Model) -> Option<&Regression> {
    model.regression().filter(|_| model.modes() == Modes::Equivalent)
}

impl Window {
    pub fn new(context: &Context, length: usize) -> Self {
        let (len, dim) = (context.ensemble.len, context.model.dim());
        Self {
            length,
            taken: 0,
            thinning: (length / kept_draws(dim, len)).max(1),
            kept: Vec::new(),
            moves: Moves::default(),
            log_density: ChainSums::new(len, 1, 0.0),
            first_half: Particles::default(),
        }
    }

    /// Takes one transition, and adds it.
    pub fn advance(&mut self, context: &mut Context) -> Result<()> {
        let (sums, position) = (context.ensemble.running_sums(context.backend)?, [context.ensemble.position]);
        if self.taken == 0 {
            sums.restart(context.backend, position[0])?;
        }
        self.taken += 1;
        let downloads = if self.taken.is_multiple_of(self.thinning) { &position[..] } else { &[] };
        let mut outcome = context.transition(0.0, &mut self.moves, Wanted { sums: Some(sums), downloads })?;
        let log_density = context.ensemble.log_densities();
        self.log_density.add(&log_density);
        if let Some(x) = outcome.downloads.pop() {
            let traits = log_density.into_iter().chain(context.ensemble.densities.iter().map(|density| density.model));
            self.kept.push(Kept { traits: Particles::from_coordinates(x.len(), 2, traits.collect()), x });
        }
        if 2 * self.taken == self.length { self.end_first_half(context) } else { Ok(()) }
    }

    fn end_first_half(&mut self, context: &mut Context) -> Result<()> {
        self.log_density.end_first_half();
        self.first_half = context.ensemble.running_sums(context.backend)?.of_positions(context.backend)?;
        Ok(())
    }

    /// Of a finished window: how the coordinates or the predictions mixed, and last the log density; the transitions
    /// that this rests on; and the sums for the Stein identities.
    pub fn sums(&self, context: &mut Context) -> Result<(Vec<Mixing>, usize, SteinSums)> {
        let sums = context.ensemble.running_sums(context.backend)?;
        let ((mut chains, stein), mut length) =
            (sums.read(context.backend, self.length, &self.first_half)?, self.length);
        if let Some(model) = unidentified(context.model) {
            let rows = model.spaced_rows(FOLLOWED_ROWS);
            (chains, length) =
                (ChainSums::new(context.ensemble.len, rows.len(), NEGLIGIBLE_PROBABILITY), self.kept.len());
            for (taken, kept) in (1..).zip(&self.kept) {
                let each = Predictions::new(&model.predictor, &rows, &kept.x).of_classes(|row| row.positive.to_vec());
                chains.add(&Vec::from_iter(each.into_iter().flatten().map(f64::from)));
                if 2 * taken == length {
                    chains.end_first_half();
                }
            }
        }
        Ok((chains.mixings().chain(self.log_density.mixings()).collect(), length, stein))
    }

    /// Calls `visit` with the positions, the whitened particles and the scores of some kept transitions.
    pub fn revisit(
        &self,
        context: &mut Context,
        mut visit: impl FnMut(&Context, &Particles, &Particles, &Particles),
    ) -> Result<()> {
        for at in spaced(self.kept.len(), self.kept.len().min(REVISITED)) {
            let white = whiten(&context.adaptation.metric, self.kept[at].x.clone());
            let score = context.ensemble.scores_at(context.backend, &white)?;
            visit(context, &self.kept[at].x, &white, &score);
        }
        Ok(())
    }

    /// Makes the finished window the first half of one twice as long.
    pub fn extend(&mut self, context: &mut Context) -> Result<()> {
        self.length *= 2;
        if self.kept.first().is_some_and(|first| self.kept.len() >= kept_draws(first.x.dim(), first.x.len())) {
            self.kept = std::mem::take(&mut self.kept).into_iter().skip(1).step_by(2).collect();
            self.thinning *= 2;
        }
        self.end_first_half(context)
    }

    /// The kept draws, chain by chain; `None` before the first.
    pub fn draws(&self) -> Option<Particles> {
        (!self.kept.is_empty()).then(|| Particles::interleaved(&Vec::from_iter(self.kept.iter().map(|kept| &kept.x))))
    }

    /// In the order of `draws`.
    pub fn traits(&self, which: Trait) -> Vec<f64> {
        let all = Particles::interleaved(&Vec::from_iter(self.kept.iter().map(|kept| &kept.traits)));
        all.coordinate(which as usize).to_vec()
    }
}

//! A window of transitions under fixed tuning: the draws it keeps, and the running sums that see them all.

use serde::{Deserialize, Serialize};

use super::context::Context;
use super::ensemble::Wanted;
use super::running::Purpose;
use super::sizing::kept_draws;
use super::tuning::Moves;
use crate::backend::Predictions;
use crate::diagnostics::{ChainSums, Mixing};
use crate::error::Result;
use crate::model::{Model, Modes, Regression};
use crate::particles::{Draws, Packed, Particles, spaced};
use crate::sampler::metric::whiten;

/// A model whose parameters are not identified is judged on its predictions at this many training rows.
const FOLLOWED_ROWS: usize = 200;
/// A near-certain row varies in rare spikes, which say little and would swamp the largest R-hat.
const NEGLIGIBLE_PROBABILITY: f64 = 0.02;
/// The kept transitions whose scores are taken again when a window is troubled. More would cost time and add little.
const REVISITED: usize = 32;

/// What is kept of each draw beside its coordinates.
pub(super) enum Trait {
    WhiteLogDensity,
    LogDensity,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Window {
    /// In transitions.
    pub length: usize,
    pub taken: usize,
    /// Every `thinning`-th transition is kept.
    pub thinning: usize,
    /// The chains at each of those. They are saved apart, since they are large.
    #[serde(skip)]
    pub kept: Vec<Packed>,
    /// Their two `Trait`s.
    traits: Vec<Packed>,
    pub moves: Moves,
    log_density: ChainSums,
}

/// What the sums over a window show.
pub(super) struct Sums {
    /// Of the coordinates or the predictions, and last of the log density.
    pub mixings: Vec<Mixing>,
    /// The transitions that those rest on.
    pub length: usize,
    /// Each coordinate's `stein_misses`.
    pub stein: Vec<[(f64, f64); 2]>,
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
            traits: Vec::new(),
            moves: Moves::default(),
            log_density: ChainSums::new(len, 1, 0.0),
        }
    }

    /// Takes one transition, and adds it.
    pub fn advance(&mut self, context: &mut Context) -> Result<()> {
        let position = [context.ensemble.position];
        if self.taken == 0 {
            context.ensemble.running_sums(context.backend)?.restart(context.backend, position[0])?;
        }
        self.taken += 1;
        let downloads = if self.taken.is_multiple_of(self.thinning) { &position[..] } else { &[] };
        let wanted = Wanted { sums: Some(Purpose::Checks), downloads, coordinates: None };
        let mut outcome = context.transition(0.0, &mut self.moves, wanted)?;
        let log_density = context.ensemble.log_densities();
        self.log_density.add(&log_density);
        if let Some(x) = outcome.downloads.pop() {
            let traits = log_density.into_iter().chain(context.ensemble.densities.iter().map(|density| density.model));
            self.traits.push(Particles::from_coordinates(x.len(), 2, traits.collect()).into());
            self.kept.push(x);
        }
        self.note_half(context)
    }

    fn note_half(&mut self, context: &mut Context) -> Result<()> {
        if 2 * self.taken != self.length {
            return Ok(());
        }
        self.log_density.end_first_half();
        context.ensemble.running_sums(context.backend)?.end_first_half(context.backend)
    }

    /// Of a finished window.
    pub fn sums(&self, context: &mut Context) -> Result<Sums> {
        let sums = context.ensemble.running_sums(context.backend)?;
        let (mut mixings, stein): (Vec<_>, _) =
            sums.for_checks(context.backend, context.model.dim(), self.length)?.into_iter().unzip();
        let Some(model) = unidentified(context.model) else {
            mixings.extend(self.log_density.mixings());
            return Ok(Sums { mixings, length: self.length, stein });
        };
        let (rows, chains, length) = (model.spaced_rows(FOLLOWED_ROWS), context.ensemble.len, self.kept.len());
        let mut followed =
            [(rows.len(), NEGLIGIBLE_PROBABILITY), (1, 0.0)].map(|(dim, sd)| ChainSums::new(chains, dim, sd));
        for (taken, (x, traits)) in (1..).zip(self.kept.iter().zip(&self.traits)) {
            let each =
                Predictions::new(&model.predictor, &rows, &x.clone().into()).of_classes(|row| row.positive.to_vec());
            followed[0].add(&Vec::from_iter(each.into_iter().flatten().map(f64::from)));
            followed[1].add(traits.to_particles().coordinate(Trait::WhiteLogDensity as usize));
            if 2 * taken == length {
                followed.iter_mut().for_each(ChainSums::end_first_half);
            }
        }
        Ok(Sums { mixings: followed.iter().flat_map(ChainSums::mixings).collect(), length, stein })
    }

    /// Calls `visit` with the positions, the whitened particles and the scores of some kept transitions.
    pub fn revisit(
        &self,
        context: &mut Context,
        mut visit: impl FnMut(&Context, &Particles, &Particles, &Particles),
    ) -> Result<()> {
        for at in spaced(self.kept.len(), self.kept.len().min(REVISITED)) {
            let x = self.kept[at].to_particles();
            let white = whiten(&context.adaptation.metric, x.clone());
            let score = context.ensemble.scores_at(context.backend, &white)?;
            visit(context, &x, &white, &score);
        }
        Ok(())
    }

    /// Makes the finished window longer by a factor of at most 2. The running sums' halves allow no other factor than
    /// that, so only a model that is judged on its kept draws may take less.
    pub fn extend(&mut self, context: &mut Context, factor: f64) -> Result<()> {
        self.length = (self.length as f64 * factor) as usize;
        if self.length > self.thinning * kept_draws(context.model.dim(), context.ensemble.len) {
            for kept in [&mut self.kept, &mut self.traits] {
                *kept = std::mem::take(kept).into_iter().skip(1).step_by(2).collect();
            }
            self.thinning *= 2;
        }
        self.length = self.length.next_multiple_of(2 * self.thinning);
        self.note_half(context)
    }

    /// `None` before the first.
    pub fn draws(&self) -> Option<Draws> {
        Draws::of_sets(self.kept.clone())
    }

    /// In the order of `draws`.
    pub fn traits(&self, which: Trait) -> Vec<f64> {
        Draws::of_sets(self.traits.clone()).map_or_else(Vec::new, |traits| traits.coordinate(which as usize))
    }
}

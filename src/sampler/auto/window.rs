//! A window of transitions under fixed tuning: the draws it keeps, and the running sums that see them all.

use serde::{Deserialize, Serialize};

use super::context::Context;
use super::sizing::kept_draws;
use super::tuning::Moves;
use crate::backend::Predictions;
use crate::diagnostics::{ChainSums, SteinSums};
use crate::error::Result;
use crate::model::{Model, Modes, Regression};
use crate::particles::{Particles, spaced};
use crate::sampler::metric::Moments;

/// A model whose parameters are not identified is judged on its predictions at this many training rows.
const FOLLOWED_ROWS: usize = 200;
/// A near-certain row varies in rare spikes, which say little and would swamp the largest R-hat.
const NEGLIGIBLE_PROBABILITY: f64 = 0.02;
/// The transitions of a window that count towards the next metric. More would cost time and add little.
const METRIC_TRANSITIONS: usize = 32;

/// One kept transition.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Kept {
    x: Particles,
    /// The three `Trait`s of each chain.
    traits: Particles,
}

/// What is kept of each draw beside its coordinates.
pub(super) enum Trait {
    WhiteLogDensity,
    LogDensity,
    /// The log of the whitened score's squared norm.
    Steepness,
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
    pub moments: Moments,
    /// Of the coordinates or the predictions, and last of the log density.
    pub sums: ChainSums,
    pub stein: SteinSums,
}

fn unidentified(model: &Model) -> Option<&Regression> {
    model.regression().filter(|_| model.modes() == Modes::Equivalent)
}

impl Window {
    pub fn new(context: &Context, length: usize) -> Self {
        let (len, dim) = (context.ensemble.len, context.model.dim());
        let (followed, negligible) = match unidentified(context.model) {
            Some(model) => (model.rows.len().min(FOLLOWED_ROWS), NEGLIGIBLE_PROBABILITY),
            None => (dim, 0.0),
        };
        Self {
            length,
            taken: 0,
            thinning: (length / kept_draws(dim, len)).max(1),
            kept: Vec::new(),
            moves: Moves::default(),
            moments: Moments::new(&context.adaptation.metric),
            sums: ChainSums::new(len, followed + 1, negligible),
            stein: SteinSums::new(len, dim),
        }
    }

    /// Adds the present particles.
    pub fn add(&mut self, context: &mut Context) -> Result<()> {
        let (x, (white, score)) = (context.positions()?, context.white_and_score()?);
        self.taken += 1;
        if self.taken.is_multiple_of((self.length / METRIC_TRANSITIONS).max(1)) {
            context.add_to(&mut self.moments, &white, &score);
        }
        self.stein.add(&white, &score);
        let log_density = context.ensemble.log_densities();
        match unidentified(context.model) {
            Some(model) => self.sums.add(&[predictions(model, &x).values(), &log_density]),
            None => self.sums.add(&[x.values(), &log_density]),
        }
        if self.taken.is_multiple_of(self.thinning) {
            let mut squares = vec![0.0; x.len()];
            for score in score.values().chunks(x.len()) {
                squares.iter_mut().zip(score).for_each(|(total, s)| *total += s * s);
            }
            let of_model = context.ensemble.densities.iter().map(|density| density.model);
            let traits = log_density.into_iter().chain(of_model).chain(squares.into_iter().map(f64::ln));
            self.kept.push(Kept { traits: Particles::from_coordinates(x.len(), 3, traits.collect()), x });
        }
        if 2 * self.taken == self.length {
            self.sums.end_first_half();
        }
        Ok(())
    }

    /// Makes the finished window the first half of one twice as long.
    pub fn extend(&mut self) {
        self.sums.end_first_half();
        self.length *= 2;
        if self.kept.first().is_some_and(|first| self.kept.len() >= kept_draws(first.x.dim(), first.x.len())) {
            self.kept = std::mem::take(&mut self.kept).into_iter().skip(1).step_by(2).collect();
            self.thinning *= 2;
        }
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

fn predictions(model: &Regression, x: &Particles) -> Particles {
    let chosen = spaced(model.rows.len(), model.rows.len().min(FOLLOWED_ROWS));
    let rows = model.rows.select(&chosen);
    let probabilities = Predictions::new(&model.predictor, &rows, x).of_classes(|classes| classes.positive.to_vec());
    Particles::from_fn(x.len(), rows.len(), |i, row| probabilities[row][i].into())
}

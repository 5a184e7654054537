//! A window of sweeps under fixed tuning: the draws it keeps and the sums it is judged by.

use serde::{Deserialize, Serialize};

use super::chains::{Chains, Stein};
use super::diagnosis::{Diagnosis, Followed};
use super::metric::Moments;
use super::tuning::Moves;
use crate::backend::{Frame, Predictor};
use crate::model::{Family, Model, Regression};
use crate::particles::{Particles, spaced};

/// A network is judged on its predictions at this many evenly spaced training rows.
const FOLLOWED_ROWS: usize = 200;

/// A near-certain row varies in rare spikes, which say little and would swamp the largest R-hat.
const NEGLIGIBLE_PROBABILITY: f64 = 0.02;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Window {
    /// In sweeps; a power of two.
    pub length: usize,
    pub taken: usize,
    /// Every `stride`-th sweep is kept.
    stride: usize,
    kept: Vec<Particles>,
    pub moves: Moves,
    pub moments: Moments,
    followed: Followed,
    chains: Chains,
    stein: Stein,
}

/// One sweep's particles, as the host sees them.
pub(super) struct Snapshot {
    pub x: Particles,
    pub white: Particles,
    pub score: Particles,
    pub log_density: Vec<f64>,
}

fn network(model: &Model) -> Option<&Regression> {
    match model {
        Model::Regression(model) if matches!(model.family, Family::Bnn { .. }) => Some(model),
        _ => None,
    }
}

impl Window {
    pub fn new(model: &Model, frame: &Frame, len: usize, length: usize) -> Self {
        let (followed, n_followed) = match network(model) {
            Some(model) => (Followed::Predictions, model.rows.len().min(FOLLOWED_ROWS)),
            None => (Followed::Parameters, model.dim()),
        };
        let n_kept = 1 << (super::sizing::max_draws(model) / len).clamp(1, length).ilog2();
        Self {
            length,
            taken: 0,
            stride: length / n_kept,
            kept: Vec::new(),
            moves: Moves::default(),
            moments: Moments::new(frame),
            followed,
            chains: Chains::new(
                len,
                n_followed + 1,
                if followed == Followed::Predictions { NEGLIGIBLE_PROBABILITY } else { 0.0 },
            ),
            stein: Stein::new(len, model.dim()),
        }
    }

    pub fn add(&mut self, model: &Model, snapshot: Snapshot) {
        let Snapshot { x, white, score, log_density } = snapshot;
        self.moments.add(&white, &score);
        self.stein.add(&white, &score);
        let mut followed = match network(model) {
            Some(model) => predictions(model, &x, self.chains.dim() - 1),
            None => x.values().to_vec(),
        };
        followed.extend(log_density);
        self.chains.add(&Particles::from_coordinates(x.len(), self.chains.dim(), followed));
        self.taken += 1;
        if self.taken.is_multiple_of(self.stride) {
            self.kept.push(x);
        }
        if 2 * self.taken == self.length {
            self.chains.end_first_half();
        }
    }

    /// Makes the finished window the first half of one twice as long.
    pub fn extend(&mut self) {
        self.chains.end_first_half();
        self.kept = std::mem::take(&mut self.kept).into_iter().skip(1).step_by(2).collect();
        self.length *= 2;
        self.stride *= 2;
    }

    pub fn diagnose(&self, len: usize, by_islands: bool) -> Diagnosis {
        Diagnosis::new(self.followed, &self.chains, &self.stein, &self.moves, len, len * self.kept.len(), by_islands)
    }

    /// The kept sweeps, one after another.
    pub fn draws(&self) -> Option<Particles> {
        let first = self.kept.first()?;
        let mut values = Vec::with_capacity(self.kept.len() * first.values().len());
        for k in 0..first.dim() {
            self.kept.iter().for_each(|sweep| values.extend_from_slice(sweep.coordinate(k)));
        }
        Some(Particles::from_coordinates(first.len() * self.kept.len(), first.dim(), values))
    }
}

fn predictions(model: &Regression, x: &Particles, count: usize) -> Vec<f64> {
    let chosen = spaced(model.rows.len(), count);
    Predictor::new(model.family, &model.rows.select(&chosen), x).probabilities().values().to_vec()
}

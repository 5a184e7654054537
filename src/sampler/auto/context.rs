//! What the stages share.

use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::ensemble::{Ensemble, Outcome, Tempered, Wanted};
use super::jump::Mixture;
use super::running::Purpose;
use super::sizing::ties;
use super::tuning::{FAST_LEARNING, Moves, Tuning};
use crate::backend::{Backend, Metric};
use crate::error::Result;
use crate::model::Model;
use crate::particles::Particles;
use crate::sampler::metric::{Fit, Moments, fit_groups, whiten};
use crate::sampler::plan::Plan;

/// What a run has learnt of its posterior, and what it has spent.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Adaptation {
    pub metric: Metric,
    pub tuning: Tuning,
    pub mixture: Mixture,
    pub gradient_evals: u64,
    pub budget: u64,
}

impl Adaptation {
    /// The mean gradient evaluations of a transition.
    pub fn transition_cost(&self) -> f64 {
        self.tuning.trajectory_cost() + self.mixture.jumps() as f64
    }
}

/// What the stages work with, for the length of one step.
pub(super) struct Context<'a> {
    pub backend: &'a mut dyn Backend,
    pub model: &'a Model,
    pub plan: &'a Plan,
    pub adaptation: &'a mut Adaptation,
    pub ensemble: &'a mut Ensemble,
    pub rng: ChaCha8Rng,
    /// The steps of the last trajectory.
    pub substeps: usize,
}

impl Context<'_> {
    /// Any jumps, then a Hamiltonian move. `learning_rate` adapts the step.
    pub fn transition(&mut self, learning_rate: f64, moves: &mut Moves, wanted: Wanted) -> Result<Outcome> {
        for _ in 0..self.adaptation.mixture.jumps() {
            let (x, Adaptation { metric, mixture, .. }) = (self.positions()?, &mut *self.adaptation);
            let (proposed, log_ratios) = mixture.propose(&x, &mut self.rng);
            let jumped = self.ensemble.try_move(self.backend, &whiten(metric, proposed), &log_ratios, &mut self.rng)?;
            mixture.record(&jumped);
        }
        let trajectory = self.adaptation.tuning.next(&mut self.rng);
        let outcome = self.ensemble.hamiltonian_move(self.backend, trajectory, wanted, &mut self.rng)?;
        self.adaptation.tuning.record(trajectory, &outcome, learning_rate, moves);
        self.substeps = trajectory.steps;
        Ok(outcome)
    }

    /// A transition that adapts the step. With `observed`, it downloads the whitened particles and their scores. The
    /// effects of the metric's diagonal part are left out, and go to the running sums.
    pub fn adapting_transition(&mut self, moves: &mut Moves, observed: bool) -> Result<(Outcome, Vec<Particles>)> {
        let (blocks, effects) =
            ([self.ensemble.white, self.ensemble.gradient], self.adaptation.metric.diagonal_effects());
        let (sums, rest) =
            ((!effects.is_empty()).then_some(Purpose::Metric), [0..effects.start, effects.end..self.model.dim()]);
        let wanted = Wanted { sums, downloads: &blocks, coordinates: sums.map(|_| &rest[..]) };
        let mut outcome = self.transition(FAST_LEARNING, moves, if observed { wanted } else { Wanted::default() })?;
        let downloads = outcome.downloads.drain(..).map(Particles::from).collect();
        Ok((outcome, downloads))
    }

    /// The particles in the model's coordinates.
    pub fn positions(&mut self) -> Result<Particles> {
        self.backend.download(self.ensemble.position)
    }

    /// Adds the present particles. The metric is to fit the shape within modes, not the gaps between them.
    pub fn add_to(&self, moments: &mut Moments, white: &Particles, score: &Particles) {
        let superimposed = self.adaptation.mixture.superimposed(&self.adaptation.metric, white);
        moments.add(superimposed.as_ref().unwrap_or(white), score);
    }

    pub fn fit(&self, moments: &Moments) -> Fit {
        moments.fit(&self.adaptation.metric, &ties(self.model))
    }

    /// Puts the particles at `x`, in a metric fitted to `moments`.
    pub fn refit(&mut self, moments: &Moments, x: Particles, tempered: Option<&Tempered>) -> Result<()> {
        self.adopt(self.fit(moments), true, x, tempered)
    }

    /// Puts the particles at `x`, in the metric of `fit`. That corrects the present `GroupMetric`, so it suits a new
    /// one less well, and one is fitted only to `regroup`.
    pub fn adopt(&mut self, mut fit: Fit, regroup: bool, x: Particles, tempered: Option<&Tempered>) -> Result<()> {
        if regroup {
            fit.metric.regroup(self.model.regression().and_then(|regression| fit_groups(regression, &x)));
        }
        self.adaptation.tuning.set_width(fit.width);
        self.place(&whiten(&fit.metric, x), fit.metric, tempered)
    }

    /// Makes `white` the particles, however many they are.
    pub fn place(&mut self, white: &Particles, metric: Metric, tempered: Option<&Tempered>) -> Result<()> {
        self.adaptation.metric = metric;
        self.ensemble.load(self.backend, white, &self.adaptation.metric, tempered)
    }

    /// The share of the budget that is used up.
    pub fn spent(&self) -> f64 {
        self.adaptation.gradient_evals as f64 / self.adaptation.budget as f64
    }
}

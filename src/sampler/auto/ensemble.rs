//! Metropolis-corrected moves of all particles at once, in whitened coordinates.

use std::ops::Range;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::running::{Purpose, RunningSums};
use super::trajectory::Trajectory;
use crate::backend::{Backend, Block, Change, Metric, Metropolis, Summed, Total};
use crate::error::Result;
use crate::particles::{Packed, Particles};

/// An energy error above this marks a move as divergent: its chance of acceptance is e^-50.
const DIVERGENT: f64 = 50.0;

/// The density base^(1 - beta) model^beta, where the base is N(centre, sd² I) and beta the inverse temperature.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Tempered {
    pub centre: Vec<f64>,
    pub sd: f64,
    pub beta: f64,
}

/// How a Hamiltonian move went.
pub(super) struct Outcome {
    /// The mean probability of acceptance.
    pub acceptance: f64,
    pub divergent: usize,
    pub moved: Vec<bool>,
    /// The blocks that were `Wanted`.
    pub downloads: Vec<Packed>,
}

/// What a move does with the particles that it leaves, in the same round trip.
#[derive(Clone, Copy, Default)]
pub(super) struct Wanted<'a> {
    pub sums: Option<Purpose>,
    pub downloads: &'a [Block],
    /// Of the downloads, if not all.
    pub coordinates: Option<&'a [Range<usize>]>,
}

/// One particle's log densities.
#[derive(Clone, Copy, Default)]
pub(super) struct Density {
    /// Of what is being sampled, in whitened coordinates.
    pub white: f64,
    /// Of the model; while tempered, less that of the base.
    pub model: f64,
    /// The model's log density; then the log Jacobian, or while tempered the squared distance from the base's centre.
    parts: [f64; 2],
}

pub(super) struct Ensemble {
    pub len: usize,
    dim: usize,
    /// The state. All else follows from it, and `load` rebuilds it.
    pub white: Block,
    /// The score in whitened coordinates.
    pub gradient: Block,
    /// In the model's coordinates.
    pub position: Block,
    pub densities: Vec<Density>,
    tempered: Option<Tempered>,
    trial: Block,
    trial_gradient: Block,
    first_momentum: Block,
    momentum: Block,
    x: Block,
    score: Block,
    /// The centre of the base for each particle, and x less that.
    base: Option<(Block, Block)>,
    sums: Option<RunningSums>,
    /// Evaluations since this count was last taken.
    pub gradient_evals: u64,
}

impl Ensemble {
    pub fn new(backend: &mut dyn Backend, len: usize, dim: usize) -> Result<Self> {
        let mut block = || backend.block(len);
        Ok(Self {
            len,
            dim,
            white: block()?,
            gradient: block()?,
            position: block()?,
            densities: Vec::new(),
            tempered: None,
            trial: block()?,
            trial_gradient: block()?,
            first_momentum: block()?,
            momentum: block()?,
            x: block()?,
            score: block()?,
            base: None,
            sums: None,
            gradient_evals: 0,
        })
    }

    /// Takes new particles and a new metric, and evaluates them under the model or its `tempered` form.
    pub fn load(
        &mut self,
        backend: &mut dyn Backend,
        white: &Particles,
        metric: &Metric,
        tempered: Option<&Tempered>,
    ) -> Result<()> {
        if white.len() != self.len {
            *self = Self { gradient_evals: self.gradient_evals, ..Self::new(backend, white.len(), self.dim)? };
        }
        backend.upload(self.white, white)?;
        backend.set_metric(metric)?;
        if let (Some(tempered), None) = (tempered, self.base) {
            let (centre, offset) = (backend.block(self.len)?, backend.block(self.len)?);
            backend.upload(centre, &Particles::from_fn(self.len, self.dim, |_, k| tempered.centre[k]))?;
            self.base = Some((centre, offset));
        }
        self.tempered = tempered.cloned();
        let totals = self.evaluate(backend, self.white, self.gradient, true)?;
        backend.combine(self.position, &[(1.0, self.x)])?;
        let values = backend.read_back(&[&totals[0], &totals[1]], &[], None)?.0;
        self.densities = (0..self.len).map(|i| self.density([values[0][i], values[1][i]])).collect();
        Ok(())
    }

    pub fn log_densities(&self) -> Vec<f64> {
        self.densities.iter().map(|density| density.white).collect()
    }

    pub fn running_sums(&mut self, backend: &mut dyn Backend) -> Result<RunningSums> {
        let sums = self.sums.map_or_else(|| RunningSums::new(backend, self.len), Ok)?;
        Ok(*self.sums.insert(sums))
    }

    /// The whitened scores at some other particles.
    pub fn scores_at(&mut self, backend: &mut dyn Backend, white: &Particles) -> Result<Particles> {
        backend.upload(self.trial, white)?;
        self.evaluate(backend, self.trial, self.trial_gradient, false)?;
        backend.download(self.trial_gradient)
    }

    /// Of `Density::parts` in `Density::white`.
    fn weights(&self) -> [f64; 2] {
        self.tempered.as_ref().map_or([1.0, 1.0], |&Tempered { sd, beta, .. }| [beta, (beta - 1.0) / (2.0 * sd * sd)])
    }

    fn density(&self, parts: [f64; 2]) -> Density {
        let (weights, base) = (self.weights(), self.tempered.as_ref().map(|base| -parts[1] / (2.0 * base.sd.powi(2))));
        Density { white: weights[0] * parts[0] + weights[1] * parts[1], model: parts[0] - base.unwrap_or(0.0), parts }
    }

    /// Writes the gradient, and leaves the positions in `x`. With `summing` it starts the totals of `Density::parts`.
    fn evaluate(
        &mut self,
        backend: &mut dyn Backend,
        white: Block,
        gradient: Block,
        summing: bool,
    ) -> Result<Vec<Total>> {
        self.gradient_evals += 1;
        let (x, score, mut totals) = (self.x, self.score, Vec::new());
        backend.unwhiten(white, x)?;
        if summing {
            totals.push(backend.total(Summed::LogDensity { x, score })?);
        } else {
            backend.score(x, None, score)?;
        }
        let mut second = Summed::LogJacobian(x);
        if let (Some(_), Some((centre, offset)), [beta, of_square]) = (&self.tempered, self.base, self.weights()) {
            backend.combine(offset, &[(1.0, x), (-1.0, centre)])?;
            backend.combine(score, &[(beta, score), (2.0 * of_square, offset)])?;
            second = Summed::SquaredNorm { of: offset, less: None };
        }
        if summing {
            totals.push(backend.total(second)?);
        }
        backend.whiten_score(x, score, gradient)?;
        Ok(totals)
    }

    /// Hamiltonian Monte Carlo (Neal 2011): a fresh momentum p, a trajectory, and a Metropolis test of its end.
    pub fn hamiltonian_move(
        &mut self,
        backend: &mut dyn Backend,
        trajectory: Trajectory,
        wanted: Wanted,
        rng: &mut ChaCha8Rng,
    ) -> Result<Outcome> {
        let Self { white, gradient, trial, trial_gradient, first_momentum, momentum, .. } = *self;
        backend.draw_normals(rng.random(), first_momentum)?;
        let (of_score, of_position) = trajectory.kick(0);
        backend.combine(momentum, &[(1.0, first_momentum), (of_score, gradient), (of_position, white)])?;
        let mut totals = Vec::new();
        for step in 0..trajectory.steps {
            let from = if step == 0 { white } else { trial };
            backend.combine(trial, &[(1.0, from), (trajectory.drift(step), momentum)])?;
            totals = self.evaluate(backend, trial, trial_gradient, step + 1 == trajectory.steps)?;
            let (of_score, of_position) = trajectory.kick(step + 1);
            backend.combine(momentum, &[(1.0, momentum), (of_score, trial_gradient), (of_position, trial)])?;
        }
        totals.push(backend.total(Summed::SquaredNorm { of: momentum, less: Some(first_momentum) })?);
        self.accept(backend, &totals, &vec![0.0; self.len], wanted, rng)
    }

    /// A Metropolis-Hastings move to `white`. `log_ratios` hold all of its test but the two densities.
    pub fn try_move(
        &mut self,
        backend: &mut dyn Backend,
        white: &Particles,
        log_ratios: &[f64],
        rng: &mut ChaCha8Rng,
    ) -> Result<Vec<bool>> {
        backend.upload(self.trial, white)?;
        let totals = self.evaluate(backend, self.trial, self.trial_gradient, true)?;
        Ok(self.accept(backend, &totals, log_ratios, Wanted::default(), rng)?.moved)
    }

    /// `totals` are the trial's `Density::parts`, and then any gain in the momentum's squared norm.
    fn accept(
        &mut self,
        backend: &mut dyn Backend,
        totals: &[Total],
        log_ratios: &[f64],
        wanted: Wanted,
        rng: &mut ChaCha8Rng,
    ) -> Result<Outcome> {
        let change = |(at, proposed)| Change {
            weight: self.weights().get(at).copied().unwrap_or(-0.5),
            proposed,
            present: self.densities.iter().map(|density| density.parts.get(at).copied().unwrap_or(0.0)).collect(),
        };
        let moved = backend.metropolis(&Metropolis {
            changes: &Vec::from_iter(totals.iter().enumerate().map(change)),
            thresholds: &Vec::from_iter(log_ratios.iter().map(|log_ratio| rng.random::<f64>().ln() - log_ratio)),
            copies: &[(self.white, self.trial), (self.gradient, self.trial_gradient), (self.position, self.x)],
        })?;
        if let Some(purpose) = wanted.sums {
            let blocks = [self.position, self.white, self.gradient, self.momentum];
            self.running_sums(backend)?.add(backend, purpose, blocks)?;
        }
        let (values, downloads) = backend.read_back(
            &Vec::from_iter([&moved].into_iter().chain(totals)),
            wanted.downloads,
            wanted.coordinates,
        )?;

        let moved = values[0].iter().map(|&moved| moved > 0.0).collect();
        let mut outcome = Outcome { acceptance: 0.0, divergent: 0, moved, downloads };
        for i in 0..self.len {
            let (proposed, gain) =
                (self.density([values[1][i], values[2][i]]), values.get(3).map_or(0.0, |all| all[i]));
            let error = self.densities[i].white - proposed.white + gain / 2.0 - log_ratios[i];
            outcome.acceptance += if error.is_finite() { (-error).exp().min(1.0) / self.len as f64 } else { 0.0 };
            outcome.divergent += usize::from(!error.is_finite() || error > DIVERGENT);
            if outcome.moved[i] {
                self.densities[i] = proposed;
            }
        }
        Ok(outcome)
    }
}

//! Metropolis-corrected moves of all particles at once, in whitened coordinates.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use crate::backend::{Backend, Block, Metric};
use crate::error::Result;
use crate::particles::Particles;
use crate::random::normal_particles;

/// An energy error above this marks a move as divergent: its chance of acceptance is e^-50.
const DIVERGENT: f64 = 50.0;

/// The density base^(1 - beta) model^beta, where the base is N(centre, sd² I) and beta the inverse temperature.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Tempered {
    pub centre: Vec<f64>,
    pub sd: f64,
    pub beta: f64,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Trajectory {
    pub step: f64,
    pub steps: usize,
    /// Whether the integrator is the split one, rather than leapfrog.
    pub split: bool,
}

/// How a Hamiltonian move went.
pub(super) struct Outcome {
    /// The mean probability of acceptance.
    pub acceptance: f64,
    pub divergent: usize,
    pub moved: Vec<bool>,
}

/// One particle's log densities.
#[derive(Clone, Copy, Default)]
pub(super) struct Density {
    /// Of what is being sampled, in whitened coordinates.
    pub white: f64,
    /// Of the model; while tempered, less that of the base.
    pub model: f64,
}

pub(super) struct Ensemble {
    pub len: usize,
    dim: usize,
    /// The state. All else follows from it, and `load` rebuilds it.
    pub white: Block,
    /// The score in whitened coordinates.
    pub gradient: Block,
    pub densities: Vec<Density>,
    tempered: Option<Tempered>,
    trial: Block,
    trial_gradient: Block,
    momentum: Block,
    x: Block,
    score: Block,
    /// The centre of the base for each particle, and x less that.
    base: Option<(Block, Block)>,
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
            densities: Vec::new(),
            tempered: None,
            trial: block()?,
            trial_gradient: block()?,
            momentum: block()?,
            x: block()?,
            score: block()?,
            base: None,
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
        self.densities = self.evaluate(backend, self.white, self.gradient, true)?;
        Ok(())
    }

    /// The particles in the model's coordinates.
    pub fn positions(&self, backend: &mut dyn Backend) -> Result<Particles> {
        backend.unwhiten(self.white, self.x)?;
        backend.download(self.x)
    }

    pub fn log_densities(&self) -> Vec<f64> {
        self.densities.iter().map(|density| density.white).collect()
    }

    /// Returns the densities if they are `wanted`; else nothing is read back.
    fn evaluate(
        &mut self,
        backend: &mut dyn Backend,
        white: Block,
        gradient: Block,
        wanted: bool,
    ) -> Result<Vec<Density>> {
        self.gradient_evals += 1;
        backend.unwhiten(white, self.x)?;
        let mut densities = Vec::new();
        if wanted {
            let values =
                backend.score_and_log_density(self.x, self.score)?.into_iter().zip(backend.log_jacobian(self.x)?);
            densities.extend(values.map(|(model, log_jacobian)| Density { white: model + log_jacobian, model }));
        } else {
            backend.score(self.x, None, self.score)?;
        }
        if let (Some(&Tempered { sd, beta, .. }), Some((centre, offset))) = (self.tempered.as_ref(), self.base) {
            let precision = sd.powi(-2);
            backend.combine(offset, &[(1.0, self.x), (-1.0, centre)])?;
            backend.combine(self.score, &[(beta, self.score), ((beta - 1.0) * precision, offset)])?;
            if wanted {
                for (density, square) in densities.iter_mut().zip(backend.squared_norms(offset)?) {
                    let base = -precision * square / 2.0;
                    density.model -= base;
                    density.white = base + beta * density.model;
                }
            }
        }
        backend.whiten_score(self.x, self.score, gradient)?;
        Ok(densities)
    }

    /// Hamiltonian Monte Carlo (Neal 2011): a fresh momentum p, a trajectory, and a Metropolis test of its end.
    ///
    /// The split integrator (Shahbaba, Lan, Johnson and Neal 2014) is multirate. The unit normal's flow, stiff but
    /// cheap, is a rotation of (w, p) and is taken exactly. Only the remainder g + w of the score kicks. A rotation
    /// by h is a kick by -tan(h/2) w, a drift by sin(h) p and that kick again, so it has the shape of leapfrog.
    pub fn hamiltonian_move(
        &mut self,
        backend: &mut dyn Backend,
        trajectory: Trajectory,
        rng: &mut ChaCha8Rng,
    ) -> Result<Outcome> {
        let Trajectory { step, steps, split } = trajectory;
        let (drift, pull) = if split { (step.sin(), step / 2.0 - (step / 2.0).tan()) } else { (step, 0.0) };
        let Self { white, gradient, trial, trial_gradient, momentum, .. } = *self;
        let fresh = normal_particles(rng, self.len, self.dim);
        backend.upload(momentum, &fresh)?;
        let mut log_ratios = vec![0.0; self.len];
        for coordinate in fresh.values().chunks(self.len) {
            log_ratios.iter_mut().zip(coordinate).for_each(|(total, p)| *total += p * p / 2.0);
        }

        backend.combine(momentum, &[(1.0, momentum), (step / 2.0, gradient), (pull, white)])?;
        let mut proposed = Vec::new();
        for leap in 1..=steps {
            backend.combine(trial, &[(1.0, if leap == 1 { white } else { trial }), (drift, momentum)])?;
            proposed = self.evaluate(backend, trial, trial_gradient, leap == steps)?;
            let halves = if leap == steps { 1.0 } else { 2.0 };
            backend
                .combine(momentum, &[(1.0, momentum), (halves * step / 2.0, trial_gradient), (halves * pull, trial)])?;
        }
        log_ratios.iter_mut().zip(backend.squared_norms(momentum)?).for_each(|(total, square)| *total -= square / 2.0);
        self.accept(backend, &proposed, &log_ratios, rng)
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
        let proposed = self.evaluate(backend, self.trial, self.trial_gradient, true)?;
        Ok(self.accept(backend, &proposed, log_ratios, rng)?.moved)
    }

    fn accept(
        &mut self,
        backend: &mut dyn Backend,
        proposed: &[Density],
        log_ratios: &[f64],
        rng: &mut ChaCha8Rng,
    ) -> Result<Outcome> {
        let mut outcome = Outcome { acceptance: 0.0, divergent: 0, moved: Vec::with_capacity(self.len) };
        for ((present, proposed), log_ratio) in self.densities.iter_mut().zip(proposed).zip(log_ratios) {
            let error = present.white - proposed.white - log_ratio;
            let chance = if error.is_finite() { (-error).exp().min(1.0) } else { 0.0 };
            outcome.acceptance += chance / self.len as f64;
            outcome.divergent += usize::from(!error.is_finite() || error > DIVERGENT);
            let moved = rng.random::<f64>() < chance;
            outcome.moved.push(moved);
            if moved {
                *present = *proposed;
            }
        }
        let from: Vec<_> = outcome.moved.iter().zip(0..).map(|(&moved, i)| moved.then_some(i)).collect();
        backend.assign(self.white, self.trial, &from)?;
        backend.assign(self.gradient, self.trial_gradient, &from)?;
        Ok(outcome)
    }
}

//! Metropolis-corrected Hamiltonian moves on all particles at once, in whitened coordinates.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::temper::Bridge;
use crate::backend::{Backend, Block, Frame};
use crate::error::Result;
use crate::particles::Particles;
use crate::random::normal_particles;

/// An energy error above this marks a move as divergent: its chance of acceptance is e^-50.
const DIVERGENT: f64 = 50.0;

/// The leapfrog steps of one sweep.
#[derive(Clone, Copy, Debug)]
pub(super) struct Trajectory {
    pub step: f64,
    pub steps: usize,
}

/// How a sweep went.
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
    /// Of the model, less that of the bridge's base if there is one.
    pub model: f64,
}

pub(super) struct Ensemble {
    pub len: usize,
    dim: usize,
    /// The state. All else follows from it, and `refresh` rebuilds it.
    pub white: Block,
    /// The score in whitened coordinates.
    pub gradient: Block,
    pub densities: Vec<Density>,
    bridge: Option<Bridge>,
    trial: Block,
    trial_gradient: Block,
    momentum: Block,
    x: Block,
    score: Block,
    /// The centre of the bridge's base for each particle, and x less that.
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
            bridge: None,
            trial: block()?,
            trial_gradient: block()?,
            momentum: block()?,
            x: block()?,
            score: block()?,
            base: None,
            gradient_evals: 0,
        })
    }

    /// Evaluates the particles under a new frame, and under `bridge` in place of the model.
    pub fn refresh(&mut self, backend: &mut dyn Backend, frame: &Frame, bridge: Option<&Bridge>) -> Result<()> {
        backend.set_frame(frame)?;
        if let (Some(bridge), None) = (bridge, self.base) {
            let (centre, offset) = (backend.block(self.len)?, backend.block(self.len)?);
            backend.upload(centre, &Particles::from_fn(self.len, self.dim, |_, k| bridge.centre[k]))?;
            self.base = Some((centre, offset));
        }
        self.bridge = bridge.cloned();
        self.densities = self.evaluate(backend, self.white, self.gradient, true)?;
        Ok(())
    }

    /// The particles in the model's coordinates.
    pub fn positions(&self, backend: &mut dyn Backend) -> Result<Particles> {
        backend.unwhiten(self.white, self.x)?;
        backend.download(self.x)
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
        if let (Some(bridge), Some((centre, offset))) = (&self.bridge, self.base) {
            let precision = bridge.sd.powi(-2);
            backend.combine(offset, &[(1.0, self.x), (-1.0, centre)])?;
            backend.combine(self.score, &[(bridge.power, self.score), ((bridge.power - 1.0) * precision, offset)])?;
            if wanted {
                for (density, square) in densities.iter_mut().zip(backend.squared_norms(offset)?) {
                    let base = -precision * square / 2.0;
                    density.model -= base;
                    density.white = base + bridge.power * density.model;
                }
            }
        }
        backend.whiten_score(white, self.x, self.score, gradient)?;
        Ok(densities)
    }

    /// Gives each particle a fresh momentum, follows `trajectory`, and accepts or rejects its end.
    pub fn sweep(
        &mut self,
        backend: &mut dyn Backend,
        trajectory: Trajectory,
        rng: &mut ChaCha8Rng,
    ) -> Result<Outcome> {
        let Trajectory { step, steps } = trajectory;
        let Self { trial, trial_gradient, momentum, .. } = *self;
        let fresh = normal_particles(rng, self.len, self.dim);
        backend.upload(momentum, &fresh)?;
        let mut kinetic = vec![0.0; self.len];
        for coordinate in fresh.values().chunks(self.len) {
            kinetic.iter_mut().zip(coordinate).for_each(|(total, p)| *total += p * p / 2.0);
        }

        backend.combine(momentum, &[(1.0, momentum), (step / 2.0, self.gradient)])?;
        let mut proposed = Vec::new();
        for leap in 1..=steps {
            backend.combine(trial, &[(1.0, if leap == 1 { self.white } else { trial }), (step, momentum)])?;
            proposed = self.evaluate(backend, trial, trial_gradient, leap == steps)?;
            backend.combine(
                momentum,
                &[(1.0, momentum), (if leap == steps { step / 2.0 } else { step }, trial_gradient)],
            )?;
        }

        let mut outcome = Outcome { acceptance: 0.0, divergent: 0, moved: Vec::with_capacity(self.len) };
        for (i, square) in backend.squared_norms(momentum)?.into_iter().enumerate() {
            let error = (square / 2.0 - proposed[i].white) - (kinetic[i] - self.densities[i].white);
            let chance = if error.is_finite() { (-error).exp().min(1.0) } else { 0.0 };
            outcome.acceptance += chance / self.len as f64;
            outcome.divergent += usize::from(!error.is_finite() || error > DIVERGENT);
            outcome.moved.push(rng.random::<f64>() < chance);
            if outcome.moved[i] {
                self.densities[i] = proposed[i];
            }
        }
        let from: Vec<_> = outcome.moved.iter().zip(0..).map(|(&moved, i)| moved.then_some(i)).collect();
        backend.assign(self.white, trial, &from)?;
        backend.assign(self.gradient, trial_gradient, &from)?;
        Ok(outcome)
    }
}

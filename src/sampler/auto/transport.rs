//! Transport: the named method `adapt-mr` with the affine kernel, until its particles are near rest.

use serde::{Deserialize, Serialize};

use super::context::Context;
use crate::error::Result;
use crate::particles::Particles;
use crate::sampler::interface::{Cost, Sampler, State};
use crate::sampler::particle_method::ParticleMethod;
use crate::sampler::plan::Plan;
use crate::settings::{Kernel, Method, Settings};

const MAX_STEPS: usize = 80;
/// No mean is then further off than this many standard deviations, and no variance by a larger share.
const NEAR_REST: f64 = 0.7;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Transport {
    pub x: Particles,
    step: f64,
    taken: usize,
}

impl Transport {
    pub fn new(x: Particles) -> Self {
        Self { x, step: 0.0, taken: 0 }
    }

    /// Takes one step of `method`, which it starts if there is none. Returns whether transport is over.
    pub fn advance(
        &mut self,
        context: &mut Context,
        method: &mut Option<ParticleMethod>,
        cost: &mut Cost,
    ) -> Result<bool> {
        let method = match method {
            Some(method) => method,
            None => {
                let settings =
                    Settings { method: Method::AdaptMr, kernel: Some(Kernel::Affine), ..Settings::default() };
                let plan = Plan::new(&settings, self.x.len(), self.x.len(), self.x.dim());
                let state = State::Whitened { x: self.x.clone(), step: self.step };
                method.insert(ParticleMethod::new(&plan, state, context.backend)?)
            }
        };
        context.substeps = method.step(context.backend, self.taken, cost)?.substeps;
        self.taken += 1;
        match method.save(context.backend)? {
            State::Whitened { x, step } if x.is_finite() => (self.x, self.step) = (x, step),
            _ => return Ok(true),
        }
        Ok(self.taken >= MAX_STEPS || method.imbalance.is_some_and(|imbalance| imbalance.residual < NEAR_REST))
    }
}

//! From settings to a plan, and from a plan to its method.

use super::auto::{self, Auto};
use super::interface::{Sampler, State};
use super::langevin::Langevin;
use super::particle_method::ParticleMethod;
use super::plan::Plan;
use crate::backend::{Backend, Metric};
use crate::error::{Error, Result};
use crate::model::Model;
use crate::settings::{Kernel, Method, Settings, defaults};

pub(crate) fn plan(settings: &Settings, model: &Model) -> Result<Plan> {
    let (dim, asked) = (model.dim(), settings.init.as_ref().map(Vec::len).or(settings.particles));
    let affine = settings.whitens() && settings.kernel == Some(Kernel::Affine);
    let particles = asked.unwrap_or_else(|| match settings.method {
        Method::Auto => auto::particles(model),
        Method::Sgld | Method::Sghmc => defaults::CHAINS,
        _ if affine => defaults::PARTICLES.max(defaults::AFFINE_PARTICLES_PER_DIMENSION * dim),
        _ => defaults::particles(dim),
    });
    if affine && dim > Metric::MAX_DENSE {
        return Err(Error::Setting(format!(
            "--kernel affine takes at most {} dimensions, and the model has {dim}: use --whiten, or --method auto",
            Metric::MAX_DENSE
        )));
    }
    if affine && particles <= dim {
        return Err(Error::Setting(format!(
            "--kernel affine needs more particles than the model's {dim} dimensions, not {particles}: give --particles {}",
            defaults::AFFINE_PARTICLES_PER_DIMENSION * dim
        )));
    }
    Ok(Plan::new(settings, particles, asked.unwrap_or(auto::DEFAULT_CHAINS), dim))
}

/// Starts `plan.method` from `state`: either starting particles or what `Sampler::save` returned.
pub(crate) fn start(plan: &Plan, model: &Model, state: State, backend: &mut dyn Backend) -> Result<Box<dyn Sampler>> {
    Ok(match plan.method {
        Method::Auto => Box::new(Auto::new(plan, model, state, backend)?),
        Method::Sgld | Method::Sghmc => Box::new(Langevin::new(plan, state, backend)?),
        Method::Svgd | Method::Strang | Method::Mr | Method::AdaptMr => {
            Box::new(ParticleMethod::new(plan, state, backend)?)
        }
    })
}

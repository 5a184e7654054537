//! The sampling methods, each written once against `Backend`.

mod adapt_mr;
pub(crate) mod auto;
mod chain;
mod flow;
mod mr;
mod strang;
mod svgd;

use serde::{Deserialize, Serialize};

use crate::backend::Backend;
use crate::error::Result;
use crate::model::Model;
use crate::particles::Particles;
use crate::settings::{Kernel, Method};

/// A method's settings with every default filled in. `auto` reads only `seed` and `particles`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Plan {
    pub method: Method,
    pub seed: u64,
    /// For `sgld` and `sghmc`, the number of independent chains.
    pub particles: usize,
    pub step: f64,
    pub kernel: Kernel,
    pub bandwidth_scale: f64,
    pub substeps: usize,
    pub tol: f64,
    pub min_substeps: usize,
    pub max_substeps: usize,
    pub score_clip: Option<f64>,
    pub momentum: f64,
    pub friction: f64,
    /// How many of a chain's latest iterates make its sample.
    pub window: usize,
}

/// Passes over all particles that the method made. Metrics are not counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Cost {
    pub gradient_evals: u64,
    pub kernel_evals: u64,
}

/// What one step did.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Step {
    /// The stage of `auto` that took the step; `None` for a named method.
    pub stage: Option<&'static str>,
    /// Substeps chosen by `adapt-mr`, or leapfrog steps; 1 where nothing is chosen.
    pub substeps: usize,
    /// The method's own estimate of the steps it still needs; `Some(0)` ends the run.
    pub steps_left: Option<usize>,
}

impl Step {
    fn named(substeps: usize) -> Self {
        Self { stage: None, substeps, steps_left: None }
    }
}

/// How `auto` judged its own draws.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Verdict {
    pub converged: bool,
    /// Each failed check in plain words, with what to try.
    pub warnings: Vec<String>,
    /// The figures behind the verdict, by name, for `summary.json`.
    pub diagnostics: Vec<(String, f64)>,
}

/// Everything a method needs to go on exactly where it stopped, on any backend.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum State {
    /// Starting particles for any method, and the whole state of the SVGD family.
    Particles(Particles),
    Chain(chain::ChainState),
    Auto(Box<auto::AutoState>),
}

/// A method in progress. Every call takes the backend that `start` was given.
pub(crate) trait Sampler {
    /// Takes step number `index`, counted from zero, and adds its evaluations to `cost`.
    fn step(&mut self, backend: &mut dyn Backend, index: usize, cost: &mut Cost) -> Result<Step>;

    /// The points that checkpoint metrics describe: the particles, or a chain's window.
    fn particles(&mut self, backend: &mut dyn Backend) -> Result<Particles>;

    /// The answer so far. It differs from `particles` where `auto` pools several sweeps.
    fn draws(&mut self, backend: &mut dyn Backend) -> Result<Particles> {
        self.particles(backend)
    }

    /// The method's judgement of `draws`; `name` gives a coordinate's name for the warnings.
    fn verdict(&self, _name: &dyn Fn(usize) -> String) -> Option<Verdict> {
        None
    }

    fn save(&mut self, backend: &mut dyn Backend) -> Result<State>;
}

/// Starts `plan.method` from `state`: either starting particles or what `Sampler::save` returned.
pub(crate) fn start(plan: &Plan, model: &Model, state: State, backend: &mut dyn Backend) -> Result<Box<dyn Sampler>> {
    let integrator: flow::Integrator = match plan.method {
        Method::Auto => return Ok(Box::new(auto::Auto::new(plan, model, state, backend)?)),
        Method::Sgld | Method::Sghmc => return Ok(Box::new(chain::Chain::new(plan, state, backend)?)),
        Method::Svgd => svgd::step,
        Method::Strang => strang::step,
        Method::Mr => mr::step,
        Method::AdaptMr => adapt_mr::step,
    };
    let State::Particles(particles) = state else { return Err(wrong_state()) };
    Ok(Box::new(flow::ParticleMethod::new(plan, integrator, &particles, backend)?))
}

fn wrong_state() -> crate::Error {
    crate::Error::Input("the checkpoint was saved by another method than the run's settings name".into())
}

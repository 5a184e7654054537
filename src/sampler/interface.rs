//! What a method gives to the run that drives it.

use crate::backend::Backend;
use crate::diagnostics::Marginal;
use crate::error::{Error, Result};
use crate::particles::{Deferred, Draws, Particles};

/// Passes over all particles that the method made. Metrics are not counted.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Cost {
    pub gradient_evals: u64,
    pub kernel_evals: u64,
}

/// What one step did.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Step {
    /// The stage of `auto` that took the step; `None` for a named method.
    pub stage: Option<&'static str>,
    /// Substeps chosen by `adapt-mr`, or the steps of a Hamiltonian trajectory; 1 where nothing is chosen.
    pub substeps: usize,
    /// The method's own estimate of the steps it still needs; `Some(0)` ends the run.
    pub steps_left: Option<usize>,
}

impl Step {
    pub(super) fn named(substeps: usize) -> Self {
        Self { stage: None, substeps, steps_left: None }
    }
}

/// A judgement of some draws.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Verdict {
    pub converged: bool,
    /// Each failed check in plain words, with what to try.
    pub warnings: Vec<String>,
    /// The figures behind the verdict, by name, for `summary.json`.
    pub diagnostics: Vec<(String, f64)>,
}

/// `auto`'s draws, and its judgement of them.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Answer {
    /// Chain by chain, each in time order.
    pub draws: Draws,
    /// 1 where the draws are no chains.
    pub chains: usize,
    /// `None` where the method has not kept it.
    pub mean_log_density: Option<f64>,
    pub verdict: Verdict,
}

/// Everything a method needs to go on exactly where it stopped, on any backend.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum State {
    /// Starting particles for any method, and the whole state of the paper's SVGD methods.
    Particles(Particles),
    /// With the step that a whitened method has chosen to take next.
    Whitened {
        x: Particles,
        step: f64,
    },
    Langevin(LangevinState),
    Auto(AutoState),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct LangevinState {
    pub x: Particles,
    pub velocity: Particles,
    pub window: Particles,
    pub iterates: usize,
}

/// The first two fields mean the same in every release, and are enough to finish a run. `progress` lets
/// the same `revision` of the method go on bit for bit; any other warms up again from the particles.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct AutoState {
    /// In the model's coordinates.
    pub particles: Deferred,
    /// Once the run has ended.
    pub answer: Option<Answer>,
    pub revision: u32,
    pub progress: Vec<u8>,
    /// The large parts of `progress`, which are shared and not copied.
    pub blocks: Vec<Deferred>,
}

/// A method in progress. Every call takes the backend that `start` was given.
pub(crate) trait Sampler {
    /// Takes step number `index`, counted from zero, and adds its evaluations to `cost`.
    fn step(&mut self, backend: &mut dyn Backend, index: usize, cost: &mut Cost) -> Result<Step>;

    /// The points that checkpoint metrics describe: the particles, or a chain's window.
    fn particles(&mut self, backend: &mut dyn Backend) -> Result<Particles>;

    /// The answer so far, from a method that judges its own draws.
    fn answer(&mut self, _backend: &mut dyn Backend) -> Result<Option<Answer>> {
        Ok(None)
    }

    /// Each parameter's figures in `answer`, if the method has them at hand.
    fn marginals(&self) -> Option<&[Marginal]> {
        None
    }

    fn save(&mut self, backend: &mut dyn Backend) -> Result<State>;
}

pub(super) fn wrong_state() -> Error {
    Error::Input("the checkpoint was saved by another method than the run's settings name".into())
}

//! The four SVGD integrators as a `Sampler`, in the model's coordinates or whitened.

use super::flow::{Blocks, Flow, Integrator};
use super::interface::{Cost, Sampler, State, Step, wrong_state};
use super::metric::{own_metric, whiten};
use super::plan::Plan;
use super::{adapt_mr, mr, strang, svgd};
use crate::backend::{Backend, Block};
use crate::error::Result;
use crate::particles::Particles;
use crate::settings::Method;

pub(super) struct ParticleMethod {
    plan: Plan,
    integrator: Integrator,
    /// In whitened coordinates, if the plan has them.
    blocks: Blocks,
    score: Block,
    /// When whitened: the particles in the model's coordinates, and their scores there.
    unwhitened: Option<(Block, Block)>,
    /// The step that a whitened method would choose next; zero before its first.
    next_step: f64,
}

impl ParticleMethod {
    pub fn new(plan: &Plan, state: State, backend: &mut dyn Backend) -> Result<Self> {
        let (start, next_step) = match state {
            State::Particles(x) => (x, 0.0),
            State::Whitened { x, step } => (x, step),
            State::Langevin(_) | State::Auto(_) => return Err(wrong_state()),
        };
        let n = start.len();
        let (integrator, n_trial): (Integrator, _) = match plan.method {
            Method::Strang => (strang::step, 1),
            Method::Mr => (mr::step, 1),
            Method::AdaptMr => (adapt_mr::step, n),
            _ => (svgd::step, 1),
        };
        let blocks = Blocks {
            x: backend.block(n)?,
            velocity: backend.block(n)?,
            full: backend.block(n_trial)?,
            half: backend.block(n_trial)?,
        };
        let unwhitened = if plan.whiten { Some((backend.block(n)?, backend.block(n)?)) } else { None };
        let score = backend.block(n)?;
        let method = Self { plan: plan.clone(), integrator, blocks, score, unwhitened, next_step };
        backend.upload(method.positions(), &start)?;
        Ok(method)
    }

    fn positions(&self) -> Block {
        self.unwhitened.map_or(self.blocks.x, |(x, _)| x)
    }
}

impl Sampler for ParticleMethod {
    fn step(&mut self, backend: &mut dyn Backend, _index: usize, cost: &mut Cost) -> Result<Step> {
        // The metric follows the particles, and stays fixed through the substeps of one step.
        if let Some((x, _)) = self.unwhitened {
            let x = backend.download(x)?;
            let metric = own_metric(&x);
            backend.set_metric(&metric)?;
            backend.upload(self.blocks.x, &whiten(&metric, x))?;
        }
        let mut flow = Flow::new(backend, &self.plan, cost, self.score, self.unwhitened);
        if self.plan.step.is_none() && self.next_step == 0.0 {
            self.next_step = flow.imbalance_at(self.blocks.x)?.step(&self.plan, 0.0);
        }
        let substeps = (self.integrator)(&mut flow, self.blocks, self.plan.step.unwrap_or(self.next_step))?;
        self.next_step = flow.imbalance.map_or(0.0, |imbalance| imbalance.step(&self.plan, self.next_step));
        self.unwhitened.map_or(Ok(()), |(x, _)| backend.unwhiten(self.blocks.x, x))?;
        Ok(Step::named(substeps))
    }

    fn particles(&mut self, backend: &mut dyn Backend) -> Result<Particles> {
        backend.download(self.positions())
    }

    fn save(&mut self, backend: &mut dyn Backend) -> Result<State> {
        let x = self.particles(backend)?;
        Ok(if self.plan.whiten { State::Whitened { x, step: self.next_step } } else { State::Particles(x) })
    }
}

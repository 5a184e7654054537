//! What the SVGD integrators share: their blocks, and counted evaluations of the two fields.

use super::{Cost, Plan, Sampler, State, Step};
use crate::backend::{Backend, Block, Field, KernelRule};
use crate::error::Result;
use crate::particles::Particles;

/// Advances `Blocks::x` by one macro step, and returns the substeps it chose.
pub(super) type Integrator = fn(&mut Flow, Blocks) -> Result<usize>;

#[derive(Clone, Copy)]
pub(super) struct Blocks {
    pub x: Block,
    pub velocity: Block,
    /// `adapt-mr`'s trial points; blocks of one particle for the other integrators.
    pub full: Block,
    pub half: Block,
}

/// The split SVGD flow, for the length of one step.
pub(super) struct Flow<'a> {
    pub backend: &'a mut dyn Backend,
    pub plan: &'a Plan,
    cost: &'a mut Cost,
    score: Block,
}

impl Flow<'_> {
    pub fn drift(&mut self, x: Block, out: Block) -> Result<()> {
        self.evaluate(x, Field::Drift(self.score), out)
    }

    pub fn repulsion(&mut self, x: Block, out: Block) -> Result<()> {
        self.evaluate(x, Field::Repulsion, out)
    }

    /// Drift plus repulsion, in one pass over the kernel.
    pub fn velocity(&mut self, x: Block, out: Block) -> Result<()> {
        self.evaluate(x, Field::Both(self.score), out)
    }

    /// x += h velocity.
    pub fn advance(&mut self, x: Block, h: f64, velocity: Block) -> Result<()> {
        self.backend.combine(x, &[(1.0, x), (h, velocity)])
    }

    /// Follows the repulsion for time `h`, in `m` Euler substeps.
    pub fn repel(&mut self, blocks: Blocks, h: f64, m: usize) -> Result<()> {
        for _ in 0..m {
            self.repulsion(blocks.x, blocks.velocity)?;
            self.advance(blocks.x, h / m as f64, blocks.velocity)?;
        }
        Ok(())
    }

    /// One Euler step of the drift.
    pub fn attract(&mut self, blocks: Blocks, h: f64) -> Result<()> {
        self.drift(blocks.x, blocks.velocity)?;
        self.advance(blocks.x, h, blocks.velocity)
    }

    fn evaluate(&mut self, x: Block, field: Field, out: Block) -> Result<()> {
        if field != Field::Repulsion {
            self.cost.gradient_evals += 1;
            self.backend.score(x, self.plan.score_clip, self.score)?;
        }
        self.cost.kernel_evals += 1;
        let rule = KernelRule { kernel: self.plan.kernel, scale: self.plan.bandwidth_scale };
        self.backend.field(x, field, rule, out)
    }
}

/// One of the four SVGD integrators, as a `Sampler`.
pub(super) struct ParticleMethod {
    plan: Plan,
    integrator: Integrator,
    blocks: Blocks,
    score: Block,
}

impl ParticleMethod {
    pub fn new(plan: &Plan, integrator: Integrator, start: &Particles, backend: &mut dyn Backend) -> Result<Self> {
        let n = start.len();
        let n_trial = if plan.method == crate::Method::AdaptMr { n } else { 1 };
        let blocks = Blocks {
            x: backend.block(n)?,
            velocity: backend.block(n)?,
            full: backend.block(n_trial)?,
            half: backend.block(n_trial)?,
        };
        backend.upload(blocks.x, start)?;
        Ok(Self { plan: plan.clone(), integrator, blocks, score: backend.block(n)? })
    }
}

impl Sampler for ParticleMethod {
    fn step(&mut self, backend: &mut dyn Backend, _index: usize, cost: &mut Cost) -> Result<Step> {
        let mut flow = Flow { backend, plan: &self.plan, cost, score: self.score };
        (self.integrator)(&mut flow, self.blocks).map(Step::named)
    }

    fn particles(&mut self, backend: &mut dyn Backend) -> Result<Particles> {
        backend.download(self.blocks.x)
    }

    fn save(&mut self, backend: &mut dyn Backend) -> Result<State> {
        self.particles(backend).map(State::Particles)
    }
}

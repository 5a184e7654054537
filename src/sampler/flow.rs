//! What the SVGD integrators share: their blocks, and counted evaluations of the two fields.

use nalgebra::DMatrix;

use super::interface::Cost;
use super::plan::Plan;
use super::whitened::Imbalance;
use crate::backend::{Backend, Block, Field, KernelRule, Metric, RadialKernel};
use crate::error::Result;
use crate::settings::Kernel;

/// Advances `Blocks::x` by one macro step of the given size, and returns the substeps it chose.
pub(super) type Integrator = fn(&mut Flow, Blocks, f64) -> Result<usize>;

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
    /// When the flow is whitened: room for points in the model's coordinates, and for their scores.
    unwhitened: Option<(Block, Block)>,
    /// At the step's first drift, where the method chooses its own steps.
    pub imbalance: Option<Imbalance>,
}

impl<'a> Flow<'a> {
    pub fn new(
        backend: &'a mut dyn Backend,
        plan: &'a Plan,
        cost: &'a mut Cost,
        score: Block,
        unwhitened: Option<(Block, Block)>,
    ) -> Self {
        Self { backend, plan, cost, score, unwhitened, imbalance: None }
    }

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

    /// How far whitened particles `x` are from rest.
    pub fn imbalance_at(&mut self, x: Block) -> Result<Imbalance> {
        self.score(x)?;
        self.measure(x)
    }

    fn measure(&mut self, x: Block) -> Result<Imbalance> {
        Ok(Imbalance::new(&self.backend.download(x)?, &self.backend.download(self.score)?))
    }

    fn score(&mut self, x: Block) -> Result<()> {
        self.cost.gradient_evals += 1;
        let Some((position, score)) = self.unwhitened else {
            return self.backend.score(x, self.plan.score_clip, self.score);
        };
        self.backend.unwhiten(x, position)?;
        self.backend.score(position, self.plan.score_clip, score)?;
        self.backend.whiten_score(position, score, self.score)
    }

    fn evaluate(&mut self, x: Block, field: Field, out: Block) -> Result<()> {
        if field != Field::Repulsion {
            self.score(x)?;
            if self.plan.step.is_none() && self.imbalance.is_none() {
                self.imbalance = Some(self.measure(x)?);
            }
        }
        self.cost.kernel_evals += 1;
        let kernel = match self.plan.kernel {
            Kernel::Rbf => RadialKernel::Rbf,
            Kernel::Multiscale => RadialKernel::Multiscale,
            Kernel::Imq => RadialKernel::Imq,
            Kernel::Affine => return self.affine_field(x, field, out),
        };
        self.backend.field(x, field, KernelRule { kernel, scale: self.plan.bandwidth_scale }, out)
    }

    /// Under the kernel 1 + u.u' (Liu and Wang 2018), the drift is mean(s) + mean(s u^T) u and the repulsion is u.
    fn affine_field(&mut self, u: Block, field: Field, out: Block) -> Result<()> {
        let Some(score) = field.score() else { return self.backend.combine(out, &[(1.0, u)]) };
        let (shift, mut matrix) = self.backend.moments(score, u)?;
        if field.repels() {
            matrix += DMatrix::identity(shift.len(), shift.len());
        }
        self.backend.affine(&Metric::dense(shift, matrix), u, out)
    }
}

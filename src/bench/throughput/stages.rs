//! The stages that are timed, each ready to be run again and again.

use super::workloads::Work;
use crate::backend::RadialKernel;
use crate::backend::{Backend, Block, Field, KernelRule, MEDIAN_PARTICLES};
use crate::conformance::block_of;
use crate::conformance::fixtures::{cloud, plan};
use crate::error::Result;
use crate::model::Model;
use crate::sampler::{self, Cost, Sampler, State};
use crate::settings::Method;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Operation {
    Score,
    Median,
    /// Drift and repulsion, with their median.
    Field,
    Update,
    Ksd,
    Step(Method),
}

impl Operation {
    pub const ALL: [Self; 11] = [
        Self::Score,
        Self::Median,
        Self::Field,
        Self::Update,
        Self::Ksd,
        Self::Step(Method::Svgd),
        Self::Step(Method::Strang),
        Self::Step(Method::Mr),
        Self::Step(Method::AdaptMr),
        Self::Step(Method::Sgld),
        Self::Step(Method::Sghmc),
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Score => "score",
            Self::Median => "median",
            Self::Field => "field",
            Self::Update => "update",
            Self::Ksd => "ksd",
            Self::Step(method) => method.name(),
        }
    }

    /// Rough operations of the reference, whose exponential costs some 40.
    pub fn reference_cost(self, n: f64, dim: f64, per_score: f64) -> f64 {
        let (score, field) = (n * per_score, n * n * (5.0 * dim + 40.0));
        match self {
            Self::Median | Self::Update => 0.0,
            Self::Score | Self::Step(Method::Sgld | Method::Sghmc) => score,
            Self::Field | Self::Ksd => field,
            Self::Step(Method::Svgd) => score + field,
            Self::Step(_) => 2.0 * score + 5.0 * field,
        }
    }
}

/// So short that thousands of steps leave the particles where they are, and the work the same.
const STEP: f64 = 1e-6;

pub(super) struct Bench {
    stage: Operation,
    inputs: Inputs,
    model: Model,
    len: usize,
    /// The last scalar result.
    value: f64,
    cost: Cost,
    runs: usize,
}

enum Inputs {
    Blocks { x: Block, score: Block, out: Block },
    Sampler(Box<dyn Sampler>),
}

impl Bench {
    pub fn new(backend: &mut dyn Backend, model: &Model, len: usize, stage: Operation) -> Result<Self> {
        Self::of_first(backend, model, len, len, stage)
    }

    /// On the first `len` of the workload's `all` particles.
    pub fn of_first(
        backend: &mut dyn Backend,
        model: &Model,
        all: usize,
        len: usize,
        stage: Operation,
    ) -> Result<Self> {
        let spread = if matches!(model, Model::Regression(_)) { 0.05 } else { 1.0 };
        let points = |seed: u64| cloud(all, model.dim(), 0.0, spread, seed).select(&(0..len).collect::<Vec<_>>());
        let inputs = if let Operation::Step(method) = stage {
            let plan = sampler::Plan {
                window: 1,
                substeps: if method == Method::Mr { 4 } else { 2 },
                ..plan(method, len, STEP)
            };
            Inputs::Sampler(sampler::start(&plan, model, State::Particles(points(1)), backend)?)
        } else {
            Inputs::Blocks {
                x: block_of(backend, &points(1))?,
                score: block_of(backend, &points(2))?,
                out: backend.block(len)?,
            }
        };
        Ok(Self { stage, inputs, model: model.clone(), len, value: 0.0, cost: Cost::default(), runs: 0 })
    }

    pub fn run(&mut self, backend: &mut dyn Backend) -> Result<()> {
        self.runs += 1;
        match (&mut self.inputs, self.stage) {
            (Inputs::Sampler(sampler), _) => drop(sampler.step(backend, self.runs, &mut self.cost)?),
            (&mut Inputs::Blocks { x, out, .. }, Operation::Score) => backend.score(x, None, out)?,
            (&mut Inputs::Blocks { x, .. }, Operation::Median) => self.value = backend.median(x)?,
            (&mut Inputs::Blocks { x, score, .. }, Operation::Ksd) => self.value = backend.ksd(x, score)?,
            (&mut Inputs::Blocks { x, score, out }, Operation::Field) => {
                backend.field(x, Field::Both(score), KernelRule { kernel: RadialKernel::Rbf, scale: 0.5 }, out)?;
            }
            (&mut Inputs::Blocks { x, score, out }, _) => backend.combine(out, &[(1.0, x), (0.5, score)])?,
        }
        Ok(())
    }

    /// Runs once, and returns what came of it.
    pub fn first_result(&mut self, backend: &mut dyn Backend) -> Result<Vec<f64>> {
        self.run(backend)?;
        Ok(match (&mut self.inputs, self.stage) {
            (_, Operation::Median | Operation::Ksd) => vec![self.value],
            (Inputs::Sampler(sampler), _) => sampler.particles(backend)?.values().to_vec(),
            (Inputs::Blocks { out, .. }, _) => backend.download(*out)?.values().to_vec(),
        })
    }

    /// The mean work of the runs so far.
    pub fn work(&self) -> Work {
        let (n, dim, sampled) = (self.len, self.model.dim(), self.len.min(MEDIAN_PARTICLES));
        let (score, field) = (Work::of_score(&self.model, n), Work::of_pairs(n * n, dim, dim + 1));
        let per_run = |evals: u64| evals as f64 / self.runs as f64;
        match self.stage {
            Operation::Score => score,
            Operation::Median => Work::of_pairs(sampled * (sampled - 1) / 2, dim, 0),
            Operation::Field => field,
            Operation::Update => Work { operations: (2 * n * dim) as f64, ..Work::default() },
            Operation::Ksd => Work::of_pairs(n * n, dim, 2 * dim + 1),
            Operation::Step(_) => Work::default()
                .plus(score, per_run(self.cost.gradient_evals))
                .plus(field, per_run(self.cost.kernel_evals)),
        }
    }
}

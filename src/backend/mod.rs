//! The operations that samplers are written against, and the three ways to run them.

mod cpu;
mod gpu;
mod metric;
mod open;
mod reference;
mod sharded;
mod threefry;
mod totals;

use std::ops::Range;

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

pub(crate) use cpu::{Classes, Cpu, Predictions};
pub(crate) use gpu::{Accelerator, Adapter, Context, DeviceRows, Gpu};
pub(crate) use metric::{Dispersion, GroupMetric, Metric, TermMetric};
pub(crate) use open::{Demand, open};
pub(crate) use reference::Reference;
pub(crate) use sharded::{Fetch, OPEN, ORDERS, Worker, open_sharded};
pub(crate) use totals::{Change, Metropolis, Summed, Total};

use crate::diagnostics::Marginal;
use crate::error::{Error, Result};
use crate::model::{Reported, ShaderModel};
use crate::particles::{Deferred, Packed, Particles};

/// The median is taken over at most this many particles, those at indices floor(k N / 512).
pub(crate) const MEDIAN_PARTICLES: usize = 512;

/// A median below this (one particle, or most of them identical) is replaced by 1.
pub(crate) const MIN_MEDIAN: f64 = 1e-30;

/// A handle to particles, or to one vector per particle, held by a backend.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Block(usize);

/// A kernel that is a function of the distance. `Kernel` has the formulas.
#[derive(Clone, Copy, Debug, PartialEq, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum RadialKernel {
    Rbf,
    Multiscale,
    Imq,
}

/// A kernel and its bandwidth rule: b = `scale` x the median squared distance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct KernelRule {
    pub kernel: RadialKernel,
    pub scale: f64,
}

/// Which part of the SVGD velocity to evaluate. The blocks hold the particles' scores.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Field {
    Drift(Block),
    Repulsion,
    Both(Block),
}

impl Field {
    pub fn score(self) -> Option<Block> {
        match self {
            Self::Drift(score) | Self::Both(score) => Some(score),
            Self::Repulsion => None,
        }
    }

    pub fn repels(self) -> bool {
        !matches!(self, Self::Drift(_))
    }
}

/// What a device has done since its backend was opened.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Usage {
    pub dispatches: u64,
    pub readbacks: u64,
    pub readback_bytes: u64,
    /// Of buffers' contents and of dispatches' parameters.
    pub upload_bytes: u64,
    /// Bytes of buffers held now.
    pub allocated_bytes: u64,
    /// Time in finished passes, by timestamp queries; `None` without them or before `start_timing`.
    pub device_seconds: Option<f64>,
}

/// What a run says it ran on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct BackendInfo {
    /// `gpu`, `cpu` or `reference`.
    pub name: String,
    /// The adapter and its API, or the instruction set.
    pub device: String,
    /// Whether the adapter is a software driver.
    pub software: bool,
}

/// Some totals, and some blocks.
pub(crate) type ReadBack = (Vec<Vec<f64>>, Vec<Packed>);

/// Arithmetic on the particles of one model.
///
/// Calls that return no values may only queue their work; a failure then surfaces in a later call.
/// An output block is never also an input, except in `combine`, and the blocks of one call hold
/// equally many particles, except in `assign`. Non-finite values pass through without a panic.
pub(crate) trait Backend {
    fn info(&self) -> BackendInfo;

    /// A new block of `len` particles, all zero. It lives as long as the backend.
    fn block(&mut self, len: usize) -> Result<Block>;

    fn upload(&mut self, out: Block, values: &Particles) -> Result<()>;

    fn download(&mut self, block: Block) -> Result<Particles>;

    /// As `upload`, for the coordinates in `ranges` alone. `values` has those, one range after another.
    fn upload_coordinates(&mut self, out: Block, ranges: &[Range<usize>], values: &Particles) -> Result<()> {
        let mut all = self.download(out)?;
        all.set_coordinates(ranges.iter().cloned().flatten(), values);
        self.upload(out, &all)
    }

    /// Waits until all queued work is done.
    fn finish(&mut self) -> Result<()> {
        Ok(())
    }

    /// out = the sum of one to three weighted blocks, among which `out` itself may be.
    fn combine(&mut self, out: Block, terms: &[(f64, Block)]) -> Result<()>;

    /// Adds a to `sums`, and a b to `products`, value by value.
    fn accumulate(&mut self, a_and_b: [Block; 2], sums_and_products: [Block; 2]) -> Result<()>;

    /// Fills `out` with unit normals that depend on `key` alone, up to rounding.
    fn draw_normals(&mut self, key: u64, out: Block) -> Result<()>;

    /// Particle i of `out` becomes particle `from[i]` of `source`, or stays where that is `None`.
    fn assign(&mut self, out: Block, source: Block, from: &[Option<u32>]) -> Result<()>;

    /// The gradient of the log density at `x`, with each component held within `clip`.
    fn score(&mut self, x: Block, clip: Option<f64>, out: Block) -> Result<()>;

    /// The unclipped score, and each particle's log density with its partial sums added in f64.
    fn score_and_log_density(&mut self, x: Block, out: Block) -> Result<Vec<f64>>;

    /// The median of |x_i - x_j|² over pairs i < j, with the subsample and guard above.
    fn median(&mut self, x: Block) -> Result<f64>;

    /// A part of the SVGD velocity (the paper's equations 4 and 5), with a fresh bandwidth.
    fn field(&mut self, x: Block, field: Field, rule: KernelRule, out: Block) -> Result<()>;

    /// |a - b| and |x|, each over all particles: the two norms of the adaptive error estimate.
    fn error_norms(&mut self, a: Block, b: Block, x: Block) -> Result<(f64, f64)>;

    /// The kernel Stein discrepancy: the V-statistic with `rbf` at scale 1.
    fn ksd(&mut self, x: Block, score: Block) -> Result<f64>;

    /// |x_i|² for each particle, with its partial sums added in f64.
    fn squared_norms(&mut self, x: Block) -> Result<Vec<f64>>;

    /// The means over particles of `a` and of `a b^T`, for at most `Metric::MAX_DENSE` dimensions.
    fn moments(&mut self, a: Block, b: Block) -> Result<(DVector<f64>, DMatrix<f64>)>;

    /// Maps `x` as `unwhiten` would under `map`, which has no groups. The metric that is set stays.
    fn affine(&mut self, map: &Metric, x: Block, out: Block) -> Result<()>;

    /// Sets the metric that the next three calls use.
    fn set_metric(&mut self, metric: &Metric) -> Result<()>;

    /// Maps whitened coordinates to the model's.
    fn unwhiten(&mut self, white: Block, out: Block) -> Result<()>;

    /// The gradient of log p(x) + `log_jacobian` in whitened coordinates, given the score at `x`.
    /// `x` is the result of the latest `unwhiten`, which serves one call of this.
    fn whiten_score(&mut self, x: Block, score: Block, out: Block) -> Result<()>;

    /// The part of log |dx / d white| that varies between particles: zero without a `GroupMetric`.
    fn log_jacobian(&mut self, x: Block) -> Result<Vec<f64>>;

    /// Starts a sum without waiting for it. At most `Metropolis::MAX_CHANGES` wait for one `read_back`.
    fn total(&mut self, summed: Summed) -> Result<Total> {
        summed.on_host(self)
    }

    /// Accepts or rejects each particle's move. The result is 1 where it moved, else 0.
    fn metropolis(&mut self, test: &Metropolis) -> Result<Total> {
        test.on_host(self)
    }

    /// The values of `totals` and of `blocks`, in one round trip. With `ranges`, of those coordinates alone.
    fn read_back(&mut self, totals: &[&Total], blocks: &[Block], ranges: Option<&[Range<usize>]>) -> Result<ReadBack> {
        let blocks = blocks.iter().map(|&block| Ok(within(self.download(block)?.into(), ranges)));
        Ok((Total::all_on_host(totals), blocks.collect::<Result<_>>()?))
    }

    /// Copies of `blocks` that outlive the device. They may be fetched until a later call succeeds.
    fn set_aside(&mut self, blocks: &[Block]) -> Result<Vec<Deferred>> {
        Ok(self.read_back(&[], blocks, None)?.1.into_iter().map(Deferred::from).collect())
    }

    /// The figures of every parameter, as `Reported::marginals` gives them, up to rounding.
    fn marginals(&mut self, reported: &Reported) -> Result<Vec<Marginal>> {
        Ok(reported.marginals(&Vec::from_iter(0..reported.draws().dim())))
    }

    /// The device, if there is one, on which predictions can run too.
    fn accelerator(&self) -> Option<Accelerator> {
        None
    }

    /// For benchmarks: measures the f32 operations a second of multiply-adds in registers.
    fn peak_flops(&mut self) -> Result<Option<f64>> {
        Ok(None)
    }

    /// For benchmarks: times all later work on the device, where the adapter can.
    fn start_timing(&mut self) {}

    /// For benchmarks and tests, after `finish`. `None` where there is no device.
    fn usage(&mut self) -> Result<Option<Usage>> {
        Ok(None)
    }
}

fn within(all: Packed, ranges: Option<&[Range<usize>]>) -> Packed {
    ranges.map(|ranges| all.with_coordinates(&Vec::from_iter(ranges.iter().cloned().flatten()))).unwrap_or(all)
}

fn needs_adapter(shader: &ShaderModel) -> Error {
    Error::Setting(format!("{} is a shader, so it needs an adapter: use --backend gpu or auto", shader.file_name))
}

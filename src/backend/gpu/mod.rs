//! The compute-shader backend, and the only place that names wgpu. `docs/gpu.md` has the design.

mod adapter;
mod arena;
mod blocks;
mod context;
mod coordinates;
mod device;
mod fields;
mod forward;
mod image;
mod marginals;
mod memory;
mod metric;
mod model;
mod pace;
mod pointwise;
mod prior;
mod queue;
mod regression;
mod shaders;
mod shard;
mod source;
mod sparse;
mod sums;
mod term;
#[cfg(test)]
mod tests;
mod timing;
mod totals;
mod tuning;
mod user_arrays;
mod user_model;
mod user_source;

use std::ops::Range;
use std::slice;
use std::sync::atomic::Ordering;

use nalgebra::{DMatrix, DVector};

pub(crate) use adapter::Adapter;
pub(crate) use context::Context;
pub(crate) use pointwise::{Accelerator, DeviceRows};
pub(crate) use tuning::Tuning;

use super::{Backend, BackendInfo, Block, Field, KernelRule, Metric, Metropolis, ReadBack, Summed, Total, Usage};
use crate::diagnostics::Marginal;
use crate::error::Result;
use crate::model::{Model, Reported};
use crate::particles::Particles;
use device::Device;
use fields::{Fields, Pairs, Part};
use memory::{Points, QUAD_BYTES};
use metric::DeviceMetric;
use model::DeviceModel;
use timing::Stopwatch;
use totals::Summand;

pub(crate) struct Gpu {
    device: Device,
    dim: usize,
    model: DeviceModel,
    fields: Fields,
    blocks: Vec<Points>,
    metric: Option<DeviceMetric>,
}

impl Gpu {
    pub fn new(context: &Context, tuning: Tuning, model: &Model) -> Result<Self> {
        let mut device = Device::new(context, tuning);
        Ok(Self {
            dim: model.dim(),
            model: DeviceModel::new(&mut device, model)?,
            fields: Fields::new(&mut device)?,
            blocks: Vec::new(),
            metric: None,
            device,
        })
    }

    fn sum_now(&mut self, summed: Summed) -> Result<Vec<f64>> {
        let total = self.total(summed).inspect_err(|_| self.device.open = Default::default())?;
        Ok(self.read_back(&[&total], &[], None)?.0.remove(0))
    }

    /// Passes on values that were read back, unless a user's model has spoiled them.
    fn trusted<T>(&self, values: T) -> Result<T> {
        if let DeviceModel::Shader(shader) = &self.model {
            shader.check(&self.device)?;
        }
        Ok(values)
    }
}

const NO_METRIC: &str = "set_metric comes first";

impl Backend for Gpu {
    fn info(&self) -> BackendInfo {
        BackendInfo {
            name: "gpu".into(),
            device: self.device.context.description.clone(),
            software: self.device.context.software,
        }
    }

    fn block(&mut self, len: usize) -> Result<Block> {
        let buffer = self.device.buffer(len.div_ceil(4).saturating_mul(self.dim).saturating_mul(QUAD_BYTES))?;
        self.blocks.push(Points { buffer, len, dim: self.dim });
        Ok(Block(self.blocks.len() - 1))
    }

    fn upload(&mut self, out: Block, values: &Particles) -> Result<()> {
        self.device.upload(&self.blocks[out.0], values)
    }

    fn download(&mut self, block: Block) -> Result<Particles> {
        let values = self.device.download(&self.blocks[block.0])?;
        self.trusted(values)
    }

    fn upload_coordinates(&mut self, out: Block, ranges: &[Range<usize>], values: &Particles) -> Result<()> {
        self.device.upload_coordinates(&self.blocks[out.0], ranges, values)
    }

    fn finish(&mut self) -> Result<()> {
        self.device.collect()?;
        self.trusted(())
    }

    fn combine(&mut self, out: Block, terms: &[(f64, Block)]) -> Result<()> {
        let terms: Vec<_> = terms.iter().map(|&(weight, block)| (weight, &self.blocks[block.0])).collect();
        self.device.combine(&self.blocks[out.0], &terms)
    }

    fn accumulate(&mut self, [a, b]: [Block; 2], [sums, products]: [Block; 2]) -> Result<()> {
        self.device.accumulate([a, b, sums, products].map(|block| &self.blocks[block.0]))
    }

    fn draw_normals(&mut self, key: u64, out: Block) -> Result<()> {
        self.device.draw_normals(key, &self.blocks[out.0])
    }

    fn assign(&mut self, out: Block, source: Block, from: &[Option<u32>]) -> Result<()> {
        self.device.assign(&self.blocks[out.0], &self.blocks[source.0], from)
    }

    fn score(&mut self, x: Block, clip: Option<f64>, out: Block) -> Result<()> {
        self.model.evaluate(&mut self.device, &self.blocks[x.0], &self.blocks[out.0], None)?;
        clip.map_or(Ok(()), |limit| self.device.clip(&self.blocks[out.0], limit))
    }

    fn score_and_log_density(&mut self, x: Block, out: Block) -> Result<Vec<f64>> {
        self.sum_now(Summed::LogDensity { x, score: out })
    }

    fn median(&mut self, x: Block) -> Result<f64> {
        self.fields.median(&mut self.device, &self.blocks[x.0])
    }

    fn field(&mut self, x: Block, field: Field, rule: KernelRule, out: Block) -> Result<()> {
        let (part, score) = match field {
            Field::Drift(score) => (Part::Drift, score),
            Field::Repulsion => (Part::Repulsion, x),
            Field::Both(score) => (Part::Both, score),
        };
        let pairs = Pairs { x: &self.blocks[x.0], score: &self.blocks[score.0], part, rule };
        self.fields.field(&mut self.device, pairs, &self.blocks[out.0])
    }

    fn error_norms(&mut self, a: Block, b: Block, x: Block) -> Result<(f64, f64)> {
        let norms = self.device.error_norms(&self.blocks[a.0], &self.blocks[b.0], &self.blocks[x.0])?;
        self.trusted(norms)
    }

    fn ksd(&mut self, x: Block, score: Block) -> Result<f64> {
        let ksd = self.fields.ksd(&mut self.device, &self.blocks[x.0], &self.blocks[score.0])?;
        self.trusted(ksd)
    }

    fn squared_norms(&mut self, x: Block) -> Result<Vec<f64>> {
        self.sum_now(Summed::SquaredNorm { of: x, less: None })
    }

    fn moments(&mut self, a: Block, b: Block) -> Result<(DVector<f64>, DMatrix<f64>)> {
        let moments = self.device.moments(&self.blocks[a.0], &self.blocks[b.0])?;
        self.trusted(moments)
    }

    fn affine(&mut self, map: &Metric, x: Block, out: Block) -> Result<()> {
        DeviceMetric::new(&mut self.device, map)?.unwhiten(&mut self.device, &self.blocks[x.0], &self.blocks[out.0])
    }

    fn set_metric(&mut self, metric: &Metric) -> Result<()> {
        self.device.release_bindings();
        self.metric = Some(DeviceMetric::new(&mut self.device, metric)?);
        Ok(())
    }

    fn unwhiten(&mut self, white: Block, out: Block) -> Result<()> {
        self.metric.as_ref().expect(NO_METRIC).unwhiten(&mut self.device, &self.blocks[white.0], &self.blocks[out.0])
    }

    fn whiten_score(&mut self, x: Block, score: Block, out: Block) -> Result<()> {
        let [x, score, out] = [x, score, out].map(|block| &self.blocks[block.0]);
        self.metric.as_ref().expect(NO_METRIC).whiten_score(&mut self.device, x, score, out)
    }

    fn log_jacobian(&mut self, x: Block) -> Result<Vec<f64>> {
        self.sum_now(Summed::LogJacobian(x))
    }

    fn total(&mut self, summed: Summed) -> Result<Total> {
        let (Summed::LogDensity { x, .. } | Summed::LogJacobian(x) | Summed::SquaredNorm { of: x, .. }) = summed;
        let (device, x) = (&mut self.device, &self.blocks[x.0]);
        let ((slot, place), mut on_host) = (device.open_total(x.len)?, vec![0.0; x.len]);
        match summed {
            Summed::LogDensity { score, .. } => {
                on_host = self.model.evaluate(device, x, &self.blocks[score.0], Some(place))?;
            }
            Summed::LogJacobian(_) => self.metric.as_ref().expect(NO_METRIC).add_log_jacobian(device, x, place)?,
            Summed::SquaredNorm { less, .. } => {
                for (weight, x) in [(1.0, x)].into_iter().chain(less.map(|less| (-1.0, &self.blocks[less.0]))) {
                    device.add_terms(place, weight, Summand::Product, x, &x.buffer)?;
                }
            }
        }
        Ok(Total { on_host, slot: Some(slot) })
    }

    fn metropolis(&mut self, test: &Metropolis) -> Result<Total> {
        let copies = test.copies.iter().map(|&(out, source)| [&self.blocks[out.0], &self.blocks[source.0]]);
        self.device.metropolis(test, &Vec::from_iter(copies))
    }

    fn read_back(&mut self, totals: &[&Total], blocks: &[Block], ranges: Option<&[Range<usize>]>) -> Result<ReadBack> {
        let (blocks, all) = (Vec::from_iter(blocks.iter().map(|block| &self.blocks[block.0])), 0..self.dim);
        let ranges = Vec::from_iter(ranges.unwrap_or(slice::from_ref(&all)).iter().filter(|range| !range.is_empty()));
        let open = self.device.request_totals()?;
        for (block, range) in blocks.iter().flat_map(|block| ranges.iter().map(move |range| (block, range))) {
            self.device.request(&block.buffer, range.start * block.quads()..range.end * block.quads())?;
        }
        let mut delivered = self.device.collect()?.into_iter();
        let sums = delivered.next().unwrap_or_default();
        let blocks = blocks.iter().map(|block| block.unpadded(delivered.by_ref().take(ranges.len()))).collect();
        self.trusted((totals.iter().map(|total| open.values(&sums, total)).collect(), blocks))
    }

    fn marginals(&mut self, reported: &Reported) -> Result<Vec<Marginal>> {
        self.device.marginals(reported)
    }

    fn accelerator(&self) -> Option<Accelerator> {
        Some(Accelerator { context: self.device.context.clone(), tuning: self.device.tuning })
    }

    fn peak_flops(&mut self) -> Result<Option<f64>> {
        self.device.peak_flops().map(Some)
    }

    fn start_timing(&mut self) {
        self.device.queue.stopwatch = Stopwatch::new(&self.device.context.raw);
    }

    fn usage(&mut self) -> Result<Option<Usage>> {
        Ok(Some(Usage {
            dispatches: self.device.queue.dispatches,
            readbacks: self.device.queue.readbacks,
            readback_bytes: self.device.queue.readback_bytes,
            upload_bytes: self.device.queue.upload_bytes,
            allocated_bytes: self.device.live_bytes.load(Ordering::Relaxed),
            device_seconds: self.device.device_seconds()?,
        }))
    }
}

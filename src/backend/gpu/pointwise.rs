//! Each row's predictors or log likelihood under each draw, on a device.

use super::device::{Device, Work};
use super::forward::{Forward, Writes};
use super::memory::{Points, Scratch};
use super::shaders::LogMeans;
use super::shard::Source;
use super::{Adapter, Context, Tuning};
use crate::error::Result;
use crate::formula::Rows;
use crate::model::{Predictor, Response};
use crate::particles::Draws;

/// The most quads of draws that one thread of `log_means` adds.
const RUN: usize = 128;

/// An open adapter, for work beside a backend's.
#[derive(Clone)]
pub(crate) struct Accelerator {
    pub(super) context: Context,
    pub(super) tuning: Tuning,
}

impl Accelerator {
    pub fn open(adapter: &Adapter) -> Result<Self> {
        Ok(Self { context: Context::open(adapter)?, tuning: adapter.tuning() })
    }
}

/// Rows on a device. None has an unseen group.
pub(crate) struct DeviceRows {
    device: Device,
    forward: Forward,
    /// What the f32 forms leave out of each row's log likelihood.
    log_constants: Vec<f64>,
    /// The number of draws that the shards were sized for.
    pub capacity: usize,
}

/// The first of some adjacent rows, a value for each of their outputs and draws, and the stride of an output.
type Visit<'a> = &'a mut dyn FnMut(usize, &[f32], usize);

impl DeviceRows {
    /// Terms that `rows` lack get no effect.
    pub fn new(
        on: &Accelerator,
        response: &Response,
        predictor: &Predictor,
        rows: &Rows,
        draws: usize,
    ) -> Result<Self> {
        let (mut device, mut predictor) = (Device::new(&on.context, on.tuning), predictor.clone());
        predictor.terms.retain(|term| term.source < rows.terms.len());
        let shard_rows = (on.tuning.scratch_quads() / (draws.div_ceil(4) * predictor.units())).max(16);
        let source = Source { response, predictor: &predictor, rows, with_backward: false };
        let log_constants = (0..rows.response.len()).map(|i| response.row_log_constant(rows, i)).collect();
        Ok(Self { forward: Forward::new(&mut device, source, shard_rows)?, device, log_constants, capacity: draws })
    }

    fn upload(&mut self, draws: &Draws) -> Result<Points> {
        let x = self.device.scratch_points(Scratch::Sample, draws.len(), draws.dim())?;
        let (mut padded, mut values) = (Vec::with_capacity(4 * x.size()), vec![0.0; 4 * x.quads()]);
        for k in 0..x.dim {
            draws.read(k, &mut values[..x.len]);
            padded.extend(values.iter().map(|&value| value as f32));
        }
        self.device.write(&x.buffer, bytemuck::cast_slice(&padded)).map(|()| x)
    }

    fn each_shard(&mut self, draws: &Draws, writes: Writes, visit: Visit) -> Result<()> {
        let x = self.upload(draws)?;
        let Self { device, forward, .. } = self;
        let outputs = if writes == Writes::Predictors { forward.predictor.outputs } else { 1 };
        let (prepared, mut first) = (forward.prepare(device, &x)?, 0);
        for shard in &forward.shards {
            let parts = forward.pass(device, &prepared, shard, writes)?.parts;
            visit(first, &device.read(&parts, shard.n_rows * outputs * x.quads())?, 4 * x.quads());
            first += shard.n_rows;
        }
        Ok(())
    }

    /// In the units that are sampled, and without the rows' offsets.
    pub fn predictors(&mut self, draws: &Draws, visit: Visit) -> Result<()> {
        self.each_shard(draws, Writes::Predictors, visit)
    }

    /// Calls `visit` with the first of some adjacent rows, and each one's unweighted log likelihood under each draw.
    pub fn log_likelihoods(&mut self, draws: &Draws, visit: &mut dyn FnMut(usize, Vec<Vec<f64>>)) -> Result<()> {
        let constants = self.log_constants.clone();
        self.each_shard(draws, Writes::LogLikelihoods, &mut |first, values, stride| {
            let of_row = |(logs, constant): (&[f32], &f64)| {
                logs[..draws.len()].iter().map(|&log| f64::from(log) + constant).collect()
            };
            visit(first, values.chunks(stride).zip(&constants[first..]).map(of_row).collect());
        })
    }

    /// The log of each row's mean likelihood. Only a few numbers a row come back, in one round trip.
    pub fn log_means(&mut self, draws: &Draws) -> Result<Vec<f64>> {
        let x = self.upload(draws)?;
        let Self { device, forward, log_constants, .. } = self;
        let splits = x.quads().div_ceil(RUN);
        let size = (log_constants.len() * splits).div_ceil(2);
        let (out, prepared, mut first) = (device.scratch(Scratch::Results, size)?, forward.prepare(device, &x)?, 0);
        for shard in &forward.shards {
            let logs = forward.pass(device, &prepared, shard, Writes::LogLikelihoods)?.parts;
            let params = LogMeans { n_particles: x.len as u32, splits: splits as u32, first_part: first as u32 };
            device.run(params, &[], &[&logs, &out], Work::moving(shard.n_rows * splits, x.quads() / splits + 1))?;
            first += shard.n_rows * splits;
        }
        let of_row = |(parts, constant): (&[[f32; 2]], &f64)| {
            let top = parts.iter().map(|part| f64::from(part[0])).fold(f64::MIN, f64::max);
            let sum: f64 = parts.iter().map(|&[own, sum]| f64::from(sum) * (f64::from(own) - top).exp()).sum();
            top + (sum / x.len as f64).ln() + constant
        };
        Ok(device.read(&out, size)?.as_chunks().0.chunks(splits).zip(&*log_constants).map(of_row).collect())
    }
}

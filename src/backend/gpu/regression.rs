//! Scores and log posteriors of the regressions.

use super::device::{Device, Work};
use super::forward::{Forward, Passed, Prepared, Writes};
use super::memory::{Buffer, Points, Scratch, View};
use super::prior::DevicePriors;
use super::shaders::{EFFECTS_BACKWARD, Likelihood, NetworkBackward, RegressionFinish};
use super::shard::{Shard, Source};
use super::sums::Output;
use super::totals::{Place, Summand};
use crate::error::Result;
use crate::model::Regression;

/// A shard's first-layer sums fill the scratch space at this many quads of particles.
const TYPICAL_QUADS: usize = 8;

pub(super) struct DeviceRegression {
    forward: Forward,
    /// Each coordinate's prior mean and precision, and the shift that its sum still needs.
    coordinates: Buffer,
    priors: DevicePriors,
    /// What the totals leave out.
    pub log_constant: f64,
}

impl DeviceRegression {
    pub fn new(device: &mut Device, model: &Regression) -> Result<Self> {
        let Regression { rows, predictor, parameters, response, .. } = model;
        let shard_rows = (device.tuning.scratch_quads() / (TYPICAL_QUADS * predictor.units())).max(256);
        let forward = Forward::new(device, Source { response, predictor, rows, with_backward: true }, shard_rows)?;
        let coordinate = |(k, (mean, precision)): (usize, (f64, f64))| {
            let shift = forward.shifts_due.get(k / predictor.units()).copied().unwrap_or(0.0);
            [mean, precision, shift, 0.0].map(|v| v as f32)
        };
        Ok(Self {
            coordinates: device
                .buffer_of(&Vec::from_iter(parameters.normal_priors().into_iter().enumerate().map(coordinate)))?,
            priors: DevicePriors::new(device, &parameters.other_priors())?,
            log_constant: response.log_constant(rows),
            forward,
        })
    }

    /// Writes the scores. Adds the log densities to `total`.
    pub fn evaluate(&self, device: &mut Device, x: &Points, out: &Points, total: Option<Place>) -> Result<()> {
        // Scratch space grows with rows x particles, so many particles go in batches.
        let rows = self.forward.shards.iter().map(Shard::scratch_rows).max().unwrap_or(1);
        let batch =
            (device.tuning.scratch_quads() / (rows * self.forward.predictor.units())).max(1).next_multiple_of(8);
        if x.quads() <= batch {
            return self.evaluate_batch(device, x, out, total);
        }
        for first in (0..x.quads()).step_by(batch) {
            let len = (4 * batch).min(x.len - 4 * first);
            let some = device.scratch_points(Scratch::Batch(0), len, x.dim)?;
            let scores = device.scratch_points(Scratch::Batch(1), len, x.dim)?;
            device.copy(x.view().at(0, first), Output::new(some.view(), x.dim, some.quads()))?;
            self.evaluate_batch(device, &some, &scores, total.map(|total| total.skipping(4 * first)))?;
            device.copy(scores.view(), Output::new(out.view().at(0, first), x.dim, some.quads()))?;
        }
        Ok(())
    }

    fn evaluate_batch(&self, device: &mut Device, x: &Points, out: &Points, total: Option<Place>) -> Result<()> {
        let (predictor, gap, prepared) =
            (&self.forward.predictor, self.forward.gap(), self.forward.prepare(device, x)?);
        let sums = device.scratch_points(Scratch::Sums, x.len, x.dim + gap)?;
        device.clear(&sums)?;
        for shard in &self.forward.shards {
            let passed = self.forward.pass(device, &prepared, shard, Writes::Derivatives)?;
            total.map_or(Ok(()), |total| device.add_to_totals(total, 1.0, &passed.parts, passed.runs, x.quads()))?;
            self.add_last_scores(device, &prepared, &passed, &sums)?;
            shard.backward(device, &passed.layer, predictor.units() * x.quads(), &sums)?;
        }
        for term in &prepared.terms {
            let parts = term.parts(device)?;
            term.run(device, EFFECTS_BACKWARD, &[&x.buffer, &sums.buffer, &parts])?;
            term.add_scale_scores(device, &parts, &sums, gap)?;
        }
        let [quads, units, bias_row, gap] =
            [x.quads(), predictor.units(), predictor.n_features * predictor.units(), gap].map(|n| n as u32);
        let buffers = [&x.buffer, &sums.buffer, &self.coordinates, &out.buffer];
        device.run(RegressionFinish { quads, units, bias_row, gap }, &[], &buffers, Work::moving(x.size(), 5))?;
        self.priors.add(device, x, out, total)?;
        total.map_or(Ok(()), |total| device.add_terms(total, 1.0, Summand::LogPrior, x, &self.coordinates))
    }

    /// Adds the scores of the likelihood's own coordinates, or of a network's output layer, to `sums`. The network's
    /// derivatives then replace its first layer's sums.
    fn add_last_scores(&self, device: &mut Device, prepared: &Prepared, passed: &Passed, sums: &Points) -> Result<()> {
        let (Prepared { x, bias, .. }, predictor) = (prepared, &self.forward.predictor);
        let &Passed { params, ref layer, ref residuals, ref parts, runs } = passed;
        let [quads, units, run, n_last] = [params.quads, params.units, params.run, params.n_last].map(|n| n as usize);
        let add_to = |row: usize, rows: usize| Output::new(sums.view().at(row, 0), rows, quads).adding();
        if n_last > 0 {
            device.total(View::new(parts, quads).at(runs, 0), runs, add_to(sums.dim - n_last, n_last))?;
        }
        if let Some(residuals) = residuals {
            let (Likelihood { rows, bias_offset, .. }, weight_row) = (params, predictor.n_fixed() as u32);
            let params = NetworkBackward {
                rows,
                quads: params.quads,
                run: params.run,
                bias_offset,
                hidden: params.units,
                weight_row,
            };
            let buffers = [&x.buffer, bias, residuals, layer, parts];
            device.run(params, &[], &buffers, Work::moving(runs * units * quads, 3 * run))?;
            device.total(View::new(parts, quads), runs, add_to(predictor.n_fixed(), units))?;
        }
        Ok(())
    }
}

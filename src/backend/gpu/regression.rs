//! Scores and log posteriors of the regression models.
//!
//! All three start with one linear layer. The network's weights are feature-major, so its first
//! layer is the same product with `hidden` times as many columns.

use super::device::{Device, Work};
use super::memory::{Buffer, Points, Scratch, View};
use super::shaders::{Bernoulli, NetworkBackward, RegressionFinish};
use super::shard::{Shard, is_dense, shards};
use super::sums::{Output, Term};
use crate::error::{Error, Result};
use crate::model::Regression;

/// The most loop iterations that a thread spends on hidden units, well under lavapipe's cap.
const MAX_UNIT_STEPS: usize = 16_384;

pub(super) struct DeviceRegression {
    /// `FAMILY` in `shaders/bernoulli.wgsl`.
    family: usize,
    n_features: usize,
    n_groups: usize,
    /// 1 for the linear models.
    hidden: usize,
    shards: Vec<Shard>,
    /// Each coordinate's prior mean and precision, and the shift that its sum still needs.
    coordinates: Buffer,
    /// For sparse features: minus each one's shift, and 1 for the bias.
    centring: Option<Buffer>,
}

impl DeviceRegression {
    pub fn new(device: &mut Device, model: &Regression) -> Result<Self> {
        let (rows, grouped) = (&model.rows, model.predictor.n_groups.is_some());
        let hidden = model.predictor.units();
        if hidden > MAX_UNIT_STEPS {
            return Err(Error::TooLarge(format!("the gpu backend takes at most {MAX_UNIT_STEPS} hidden units")));
        }
        let (p, sparse) = (rows.n_features(), !is_dense(device, rows));
        let shift = |k: usize| rows.shift.get(k / hidden).filter(|_| sparse).map_or(0.0, |&shift| shift as f32);
        let coordinate = |(k, (mean, sd)): (usize, (f64, f64))| [mean as f32, sd.powi(-2) as f32, shift(k), 0.0];
        let centring = |j: usize, _| rows.shift.get(j).map_or(1.0, |shift| -shift);
        Ok(Self {
            family: if model.predictor.hidden.is_some() { 2 } else { grouped.into() },
            n_features: p,
            n_groups: if grouped { rows.n_groups() } else { 0 },
            hidden,
            coordinates: device.buffer_of(&Vec::from_iter(model.prior().into_iter().enumerate().map(coordinate)))?,
            centring: sparse.then(|| device.matrix(p + 1, 1, centring)).transpose()?,
            shards: shards(device, rows, hidden, grouped)?,
        })
    }

    /// Writes the scores. With `log_density` it also returns that, else nothing.
    pub fn evaluate(&self, device: &mut Device, x: &Points, out: &Points, log_density: bool) -> Result<Vec<f64>> {
        // Scratch space grows with rows x particles, so many particles go in batches.
        let rows = self.shards.iter().map(Shard::scratch_rows).max().unwrap_or(1);
        let batch = (device.tuning.scratch_quads() / (rows * self.hidden)).max(1).next_multiple_of(8);
        if x.quads() <= batch {
            return self.evaluate_batch(device, x, out, log_density);
        }
        let mut totals = Vec::new();
        for first in (0..x.quads()).step_by(batch) {
            let len = (4 * batch).min(x.len - 4 * first);
            let some = device.scratch_points(Scratch::Batch(0), len, x.dim)?;
            let scores = device.scratch_points(Scratch::Batch(1), len, x.dim)?;
            device.copy(x.view().at(0, first), Output::new(some.view(), x.dim, some.quads()))?;
            totals.extend(self.evaluate_batch(device, &some, &scores, log_density)?);
            device.copy(scores.view(), Output::new(out.view().at(0, first), x.dim, some.quads()))?;
        }
        Ok(totals)
    }

    fn evaluate_batch(&self, device: &mut Device, x: &Points, out: &Points, log_density: bool) -> Result<Vec<f64>> {
        let width = self.hidden * x.quads();
        let weights = View::new(&x.buffer, width);
        let centred_bias = device.scratch(Scratch::Bias, width)?;
        let mut bias = weights.at(self.n_features, 0);
        if let Some(centring) = &self.centring {
            bias = View::new(&centred_bias, width);
            device.product(View::new(centring, 1), weights, self.n_features + 1, Output::new(bias, 1, width))?;
        }

        let sums = device.scratch_points(Scratch::Sums, x.len, x.dim)?;
        device.clear(&sums)?;
        for shard in &self.shards {
            let layer = device.scratch(Scratch::Matrix, shard.n_rows * width)?;
            shard.forward(device, x, width, &layer)?;
            self.differentiate(device, Pass { shard, x, bias, layer: &layer, sums: &sums }, log_density)?;
            shard.backward(device, &layer, width, &sums.buffer)?;
        }
        let params = RegressionFinish {
            quads: x.quads() as u32,
            hidden: self.hidden as u32,
            bias_row: (self.n_features * self.hidden) as u32,
            n_groups: self.n_groups as u32,
        };
        device.run(
            params,
            &[],
            &[&x.buffer, &sums.buffer, &self.coordinates, &out.buffer],
            Work::moving(x.size(), 5),
        )?;

        if !log_density {
            return Ok(Vec::new());
        }
        device.request_terms(Term::LogPrior, x, &self.coordinates, x.dim)?;
        device.collect_totals(x.len)
    }

    /// Replaces the first layer's sums by the log likelihood's derivatives in them, and adds the
    /// scores of the parameters past that layer to `sums`.
    fn differentiate(&self, device: &mut Device, pass: Pass, log_density: bool) -> Result<()> {
        let Pass { shard, x, bias, layer, sums } = pass;
        let (quads, hidden) = (x.quads(), self.hidden);
        let run = device.tuning.run.min(MAX_UNIT_STEPS / hidden);
        let runs = shard.n_rows.div_ceil(run);
        let parts = device.scratch(Scratch::Runs, runs * quads * hidden.max(2))?;
        let extra_row = (self.n_features + 1) * hidden;
        let params = Bernoulli {
            rows: shard.n_rows as u32,
            quads: quads as u32,
            run: run as u32,
            bias_offset: bias.offset as u32,
            hidden: hidden as u32,
            extra_row: extra_row as u32,
            last_row: x.dim as u32 - 1,
        };
        let family = self.family;
        let residuals =
            (family == 2).then(|| device.scratch(Scratch::SecondMatrix, shard.n_rows * quads)).transpose()?;
        let buffers: Vec<_> =
            [&x.buffer, bias.buffer, &shard.tags, layer].into_iter().chain(&residuals).chain([&parts]).collect();
        device.run(params, &[family], &buffers, Work::moving(runs * quads, 3 * run * hidden))?;
        if log_density {
            device.request_runs(&parts, runs, quads)?;
        }
        let add_to = |row: usize, rows: usize| Output::new(sums.view().at(row, 0), rows, quads).adding();
        if family != 0 {
            device.total(View::new(&parts, quads).at(runs, 0), runs, add_to(x.dim - 1, 1))?;
        }
        if let Some(residuals) = &residuals {
            let Bernoulli { rows, bias_offset, extra_row: weight_row, .. } = params;
            let params = NetworkBackward {
                rows,
                quads: params.quads,
                run: params.run,
                bias_offset,
                hidden: params.hidden,
                weight_row,
            };
            let buffers = [&x.buffer, bias.buffer, residuals, layer, &parts];
            device.run(params, &[], &buffers, Work::moving(runs * hidden * quads, 3 * run))?;
            device.total(View::new(&parts, quads), runs, add_to(extra_row, hidden))?;
        }
        Ok(())
    }
}

/// One shard's work for one batch of particles.
struct Pass<'a> {
    shard: &'a Shard,
    x: &'a Points,
    bias: View<'a>,
    /// The first layer's sums for each row.
    layer: &'a Buffer,
    sums: &'a Points,
}

//! Scores and log posteriors of the regressions.
//!
//! All start with one linear layer. Weights are feature-major, so several outputs, or a network's hidden units,
//! are the same product with that many times as many columns.

use super::device::{Device, Work};
use super::memory::{Buffer, Points, Scratch, View};
use super::prior::DevicePriors;
use super::shaders::{EFFECTS, EFFECTS_BACKWARD, Likelihood, NetworkBackward, RegressionFinish};
use super::shard::{Shard, is_dense, shards};
use super::sums::Output;
use super::term::TermPass;
use super::totals::{Place, Summand};
use crate::backend::Dispersion;
use crate::error::{Error, Result};
use crate::formula::Family;
use crate::model::{Predictor, Regression};

/// The most loop iterations that a thread spends on a run of rows, well under lavapipe's cap.
const MAX_ROW_STEPS: usize = 16_384;

pub(super) struct DeviceRegression {
    family: Family,
    predictor: Predictor,
    shards: Vec<Shard>,
    /// Each coordinate's prior mean and precision, and the shift that its sum still needs.
    coordinates: Buffer,
    priors: DevicePriors,
    /// What the totals leave out.
    pub log_constant: f64,
    /// Where the intercept is not the bias as it stands: minus each feature's shift that is still due, and then 1.
    centring: Option<Buffer>,
}

/// About the loop iterations of one row in `shaders/likelihood.wgsl`.
fn row_steps(predictor: &Predictor) -> usize {
    let effects: usize = predictor.terms.iter().map(|term| term.width).sum();
    predictor.hidden.unwrap_or(4 * predictor.outputs + 2 * effects + 2 * predictor.n_own)
}

impl DeviceRegression {
    pub fn new(device: &mut Device, model: &Regression) -> Result<Self> {
        let Regression { rows, predictor, parameters, .. } = model;
        if row_steps(predictor) > MAX_ROW_STEPS {
            return Err(Error::TooLarge(
                "each row has more units or effects than the gpu backend takes: use --backend cpu".into(),
            ));
        }
        let (p, sparse) = (rows.n_features(), !is_dense(device, rows));
        let shift = |j: usize| rows.shift.get(j).filter(|_| sparse).copied().unwrap_or(0.0);
        let coordinate = |(k, (mean, precision)): (usize, (f64, f64))| {
            [mean, precision, shift(k / predictor.units()), 0.0].map(|v| v as f32)
        };
        let centring = |j: usize, _| if j < p { -shift(j) } else { 1.0 };
        Ok(Self {
            family: model.response.family,
            predictor: predictor.clone(),
            coordinates: device
                .buffer_of(&Vec::from_iter(parameters.normal_priors().into_iter().enumerate().map(coordinate)))?,
            priors: DevicePriors::new(device, &parameters.other_priors())?,
            log_constant: model.response.log_constant(rows),
            centring: (sparse || !predictor.has_intercept).then(|| device.matrix(p + 1, 1, centring)).transpose()?,
            shards: shards(device, model)?,
        })
    }

    /// The sums over rows have the coordinates' order, and this many more rows for the biases of a missing intercept.
    fn gap(&self) -> usize {
        if self.predictor.has_intercept { 0 } else { self.predictor.units() }
    }

    /// Writes the scores. Adds the log densities to `total`.
    pub fn evaluate(&self, device: &mut Device, x: &Points, out: &Points, total: Option<Place>) -> Result<()> {
        // Scratch space grows with rows x particles, so many particles go in batches.
        let rows = self.shards.iter().map(Shard::scratch_rows).max().unwrap_or(1);
        let batch = (device.tuning.scratch_quads() / (rows * self.predictor.units())).max(1).next_multiple_of(8);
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
        let (predictor, gap) = (&self.predictor, self.gap());
        let (p, width) = (predictor.n_features, predictor.units() * x.quads());
        let weights = View::new(&x.buffer, width);
        let centred_bias = device.scratch(Scratch::Bias, width)?;
        let mut bias = weights.at(p, 0);
        if let Some(centring) = &self.centring {
            bias = View::new(&centred_bias, width);
            let depth = p + usize::from(predictor.has_intercept);
            device.product(View::new(centring, 1), weights, depth, Output::new(bias, 1, width))?;
        }
        let effects = device.scratch(Scratch::Effects, if predictor.terms.is_empty() { 1 } else { x.size() })?;
        let further = Dispersion { coordinate: gap, ..Dispersion::default() };
        let terms: Vec<TermPass> =
            predictor.terms.iter().map(|&term| TermPass::new(device, term, x, further)).collect();
        terms.iter().try_for_each(|term| term.run(device, EFFECTS, &[&x.buffer, &effects]))?;

        let sums = device.scratch_points(Scratch::Sums, x.len, x.dim + gap)?;
        device.clear(&sums)?;
        for shard in &self.shards {
            let layer = device.scratch(Scratch::Matrix, shard.n_rows * width)?;
            shard.forward(device, x, width, &layer)?;
            self.differentiate(device, Pass { shard, x, bias, effects: &effects, layer: &layer, sums: &sums }, total)?;
            shard.backward(device, &layer, width, &sums)?;
        }
        for term in &terms {
            let parts = term.parts(device)?;
            term.run(device, EFFECTS_BACKWARD, &[&x.buffer, &sums.buffer, &parts])?;
            term.add_scale_scores(device, &parts, &sums, gap)?;
        }
        let [quads, units, bias_row, gap] =
            [x.quads(), predictor.units(), p * predictor.units(), gap].map(|n| n as u32);
        let buffers = [&x.buffer, &sums.buffer, &self.coordinates, &out.buffer];
        device.run(RegressionFinish { quads, units, bias_row, gap }, &[], &buffers, Work::moving(x.size(), 5))?;
        self.priors.add(device, x, out, total)?;
        total.map_or(Ok(()), |total| device.add_terms(total, 1.0, Summand::LogPrior, x, &self.coordinates))
    }

    /// Replaces the first layer's sums by the log likelihood's derivatives in them, and adds the
    /// scores of the last coordinates to `sums`.
    fn differentiate(&self, device: &mut Device, pass: Pass, total: Option<Place>) -> Result<()> {
        let (Pass { shard, x, bias, effects, layer, sums }, predictor) = (pass, &self.predictor);
        let (quads, units, steps) = (x.quads(), predictor.units(), row_steps(predictor));
        let run = device.tuning.run.min(MAX_ROW_STEPS / steps);
        let (runs, n_last) = (shard.n_rows.div_ceil(run), predictor.hidden.map_or(predictor.n_own, |_| 1));
        let parts = device.scratch(Scratch::Runs, runs * quads * units.max(1 + n_last))?;
        let params = Likelihood {
            rows: shard.n_rows as u32,
            quads: quads as u32,
            run: run as u32,
            bias_offset: bias.offset as u32,
            units: units as u32,
            row_entries: shard.effects.as_ref().map_or(0, |effects| effects.per_output as u32),
            last_row: (x.dim - n_last) as u32,
            n_last: n_last as u32,
        };
        let residuals =
            predictor.hidden.map(|_| device.scratch(Scratch::SecondMatrix, shard.n_rows * quads)).transpose()?;
        let (kind, middle) = match (&residuals, &shard.effects) {
            (Some(residuals), _) => (2, vec![layer, residuals]),
            (None, Some(rows)) => (1, vec![effects, &rows.entries, layer]),
            (None, None) => (0, vec![layer]),
        };
        let buffers = [&[&x.buffer, bias.buffer, &shard.constants][..], &middle, &[&parts]].concat();
        device.run(params, &[self.family as usize, kind], &buffers, Work::moving(runs * quads, 3 * run * steps))?;
        total.map_or(Ok(()), |total| device.add_to_totals(total, 1.0, &parts, runs, quads))?;
        let add_to = |row: usize, rows: usize| Output::new(sums.view().at(row, 0), rows, quads).adding();
        if n_last > 0 {
            device.total(View::new(&parts, quads).at(runs, 0), runs, add_to(sums.dim - n_last, n_last))?;
        }
        if let Some(residuals) = &residuals {
            let (Likelihood { rows, bias_offset, .. }, weight_row) = (params, predictor.n_fixed() as u32);
            let params = NetworkBackward {
                rows,
                quads: params.quads,
                run: params.run,
                bias_offset,
                hidden: params.units,
                weight_row,
            };
            let buffers = [&x.buffer, bias.buffer, residuals, layer, &parts];
            device.run(params, &[], &buffers, Work::moving(runs * units * quads, 3 * run))?;
            device.total(View::new(&parts, quads), runs, add_to(predictor.n_fixed(), units))?;
        }
        Ok(())
    }
}

/// One shard's work for one batch of particles.
struct Pass<'a> {
    shard: &'a Shard,
    x: &'a Points,
    bias: View<'a>,
    effects: &'a Buffer,
    /// The first layer's sums for each row.
    layer: &'a Buffer,
    sums: &'a Points,
}

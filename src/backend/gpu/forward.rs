//! A regression's way from particles to each row's likelihood, shared by the gradient and by prediction.
//!
//! All start with one linear layer. Weights are feature-major, so several outputs, or a network's hidden units,
//! are the same product with that many times as many columns.

use super::device::{Device, Work};
use super::memory::{Buffer, Points, Scratch, View};
use super::shaders::{EFFECTS, Likelihood, SPARSE_LIKELIHOOD};
use super::shard::{Shard, Source, is_dense, shards};
use super::sparse::Gathering;
use super::sums::Output;
use super::term::TermPass;
use super::tuning::quads_per_thread;
use crate::backend::Dispersion;
use crate::error::{Error, Result};
use crate::formula::Family;
use crate::model::Predictor;

/// The most loop iterations that a thread spends on a run of rows, well under lavapipe's cap.
const MAX_ROW_STEPS: usize = 16_384;

/// `WRITES` in `shaders/likelihood.wgsl`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Writes {
    Derivatives,
    Predictors,
    LogLikelihoods,
}

pub(super) struct Forward {
    family: Family,
    pub predictor: Predictor,
    pub shards: Vec<Shard>,
    /// Each feature's shift, where the shards do not have it yet.
    pub shifts_due: Vec<f64>,
    /// Where the intercept is not the bias as it stands: minus each feature's shift that is still due, and then 1.
    centring: Option<Buffer>,
    joins_effects: bool,
}

/// What all rows share of some particles.
pub(super) struct Prepared<'a> {
    pub x: &'a Points,
    pub bias: Buffer,
    bias_offset: usize,
    effects: Buffer,
    pub terms: Vec<TermPass>,
}

/// What `Forward::pass` leaves of a shard.
pub(super) struct Passed {
    pub params: Likelihood,
    /// The first layer's sums for each row; under a linear predictor, `Writes::Derivatives` replaces them.
    pub layer: Buffer,
    /// A network's derivatives in its output.
    pub residuals: Option<Buffer>,
    /// As the shader has them.
    pub parts: Buffer,
    pub runs: usize,
}

/// About the loop iterations of one row in `shaders/likelihood.wgsl`.
fn row_steps(predictor: &Predictor) -> usize {
    let effects: usize = predictor.terms.iter().map(|term| term.width).sum();
    predictor.hidden.unwrap_or(4 * predictor.outputs + 2 * effects + 2 * predictor.n_own)
}

impl Forward {
    /// No shard has more than `shard_rows`.
    pub fn new(device: &mut Device, source: Source, shard_rows: usize) -> Result<Self> {
        let Source { rows, predictor, response, .. } = source;
        if row_steps(predictor) > MAX_ROW_STEPS {
            return Err(Error::TooLarge(
                "each row has more units or effects than the gpu backend takes: use --backend cpu".into(),
            ));
        }
        let (p, sparse) = (rows.n_features(), !is_dense(device, rows));
        let shifts_due = if sparse { rows.shift.clone() } else { vec![0.0; p] };
        let centring = |j: usize, _| shifts_due.get(j).map_or(1.0, |shift| -shift);
        Ok(Self {
            family: response.family,
            predictor: predictor.clone(),
            centring: (sparse || !predictor.has_intercept).then(|| device.matrix(p + 1, 1, centring)).transpose()?,
            joins_effects: source.joins_effects(device),
            shards: shards(device, source, shard_rows)?,
            shifts_due,
        })
    }

    /// Sums over rows have the coordinates' order, and this many more rows for the biases of a missing intercept.
    pub fn gap(&self) -> usize {
        if self.predictor.has_intercept { 0 } else { self.predictor.units() }
    }

    pub fn prepare<'a>(&self, device: &mut Device, x: &'a Points) -> Result<Prepared<'a>> {
        let predictor = &self.predictor;
        let (p, width) = (predictor.n_features, predictor.units() * x.quads());
        let (mut bias, mut bias_offset) = (x.buffer.clone(), p * width);
        if let Some(centring) = &self.centring {
            (bias, bias_offset) = (device.scratch(Scratch::Bias, width)?, 0);
            let (depth, out) =
                (p + usize::from(predictor.has_intercept), Output::new(View::new(&bias, width), 1, width));
            device.product(View::new(centring, 1), View::new(&x.buffer, width), depth, out)?;
        }
        let effects = device.scratch(Scratch::Effects, if predictor.terms.is_empty() { 1 } else { x.size() })?;
        let further = Dispersion { coordinate: self.gap(), ..Dispersion::default() };
        let terms = Vec::from_iter(predictor.terms.iter().map(|&term| TermPass::new(device, term, x, further)));
        terms.iter().try_for_each(|term| term.run(device, EFFECTS, &[&x.buffer, &effects]))?;
        if self.joins_effects {
            device.copy(x.view(), Output::new(View::new(&effects, width), p, width))?;
        }
        Ok(Prepared { x, bias, bias_offset, effects, terms })
    }

    /// Takes one shard through the first layer and the likelihood.
    pub fn pass(&self, device: &mut Device, prepared: &Prepared, shard: &Shard, writes: Writes) -> Result<Passed> {
        let (Prepared { x, bias, bias_offset, effects, .. }, predictor) = (prepared, &self.predictor);
        let (quads, units, steps) = (x.quads(), predictor.units(), row_steps(predictor));
        let layer = device.scratch(Scratch::Matrix, shard.n_rows * units * quads)?;
        let weights = if self.joins_effects { effects } else { &x.buffer };
        let is_plain = predictor.hidden.is_none() && units == 1 && writes == Writes::Derivatives;
        let serves_all = predictor.n_own == 0 || quads_per_thread(quads, 1, device.tuning.sparse_quads) == 1;
        let pieces = shard.pieces().filter(|_| is_plain && serves_all);

        let gathered = pieces.as_ref().map_or(0, |_| device.tuning.max_piece);
        let run = device.tuning.run.min(MAX_ROW_STEPS / (steps + gathered)).max(1);
        let (runs, n_last) = (shard.n_rows.div_ceil(run), predictor.hidden.map_or(predictor.n_own, |_| 1));
        let part_rows = match writes {
            Writes::Derivatives => runs * units.max(1 + n_last),
            Writes::Predictors | Writes::LogLikelihoods => shard.n_rows * predictor.outputs,
        };
        let parts = device.scratch(Scratch::Runs, part_rows * quads)?;
        let params = Likelihood {
            rows: shard.n_rows as u32,
            quads: quads as u32,
            run: run as u32,
            bias_offset: *bias_offset as u32,
            units: units as u32,
            row_entries: shard.effects.as_ref().map_or(0, |effects| effects.per_output as u32),
            last_row: (x.dim - n_last) as u32,
            n_last: n_last as u32,
        };
        if let Some((pieces, later)) = pieces {
            let Gathering { variant: [served, images], buffers, tiles, moved } =
                pieces.gathering(device, (weights, quads), &[&later[..], &[&layer]].concat())?;
            let in_image = images == 1 && device.mirror(&layer, 0)?;
            let pipeline = device.context.pipeline(SPARSE_LIKELIHOOD, &[served, images, self.family as usize, 0])?;
            let buffers = [&buffers[..], &[&x.buffer, bias, &shard.constants, &layer, &parts]].concat();
            let work = Work::moving(runs * tiles, run * (moved + steps * served));
            device.dispatch(&pipeline, bytemuck::bytes_of(&params), &buffers, work)?;
            if in_image {
                layer.leave_to_image();
            }
            return Ok(Passed { params, layer, residuals: None, parts, runs });
        }

        shard.forward(device, weights, units * quads, &layer)?;
        let residuals =
            predictor.hidden.map(|_| device.scratch(Scratch::SecondMatrix, shard.n_rows * quads)).transpose()?;
        let (kind, middle) = match (&residuals, &shard.effects) {
            (Some(residuals), _) => (2, vec![&layer, residuals]),
            (None, Some(rows)) => (1, vec![effects, &rows.entries, &layer]),
            (None, None) => (0, vec![&layer]),
        };
        let buffers = [&[&x.buffer, bias, &shard.constants][..], &middle, &[&parts]].concat();
        let variant = [self.family as usize, kind, writes as usize];
        device.run(params, &variant, &buffers, Work::moving(runs * quads, 3 * run * steps))?;
        Ok(Passed { params, layer, residuals, parts, runs })
    }
}

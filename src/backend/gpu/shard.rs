//! Rows on the device, in shards that each fit a binding.

use std::ops::Range;

use bytemuck::Zeroable;

use super::device::Device;
use super::memory::{Buffer, Points, View};
use super::shaders::{Entry, Piece};
use super::sparse::{Level, SparseMap, transposed};
use super::sums::Output;
use crate::error::Result;
use crate::formula::Rows;
use crate::model::{Predictor, Response};

/// What shards are made of.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub response: &'a Response,
    pub predictor: &'a Predictor,
    pub rows: &'a Rows,
    /// Without it, the parts that only `Shard::backward` reads are left out.
    pub with_backward: bool,
}

const NO_BACKWARD: &str = "built with_backward";

/// Adjacent rows, held by rows and by columns so that both passes gather.
pub(super) struct Shard {
    pub n_rows: usize,
    pub constants: Buffer,
    features: Features,
    /// `None` also where `Source::joins_effects`.
    pub effects: Option<Effects>,
    /// The transpose of the effects, into the rows of the sums.
    by_effect: Option<SparseMap>,
}

/// The effects that each row's outputs take.
pub(super) struct Effects {
    pub entries: Buffer,
    pub per_output: usize,
}

impl Source<'_> {
    /// Whether a row's effects are among its sparse entries. Their operand has the weights, and then the effects.
    pub fn joins_effects(&self, device: &Device) -> bool {
        self.predictor.units() == 1 && !self.predictor.terms.is_empty() && !is_dense(device, self.rows)
    }
}

enum Features {
    /// Centred. `by_row` ends each row with a 1, for the bias.
    Dense { by_column: Buffer, by_row: Option<Buffer>, n_features: usize },
    /// As stored: not centred. `by_column` ends with a column of ones, for the bias.
    Sparse { by_row: SparseMap, by_column: Option<SparseMap> },
}

pub(super) fn is_dense(device: &Device, rows: &Rows) -> bool {
    rows.values.nnz() as f64 >= device.tuning.dense_share * rows.len() as f64 * rows.n_features() as f64
}

pub(super) fn shards(device: &mut Device, model: Source, most_rows: usize) -> Result<Vec<Shard>> {
    let (rows, effects) = (model.rows, model.predictor.terms.iter().map(|term| term.width).sum::<usize>());
    let (tuning, dense) = (device.tuning, is_dense(device, rows));
    // The most that a row adds to any one buffer, and room for padding.
    let row_bytes = |i: usize| match dense {
        true => (4 * (rows.n_features() + 4)).max(2 * size_of::<Entry>() * effects),
        false => 2 * size_of::<Entry>() * (rows.row(i).0.len() + 2 + effects),
    };
    let budget = tuning.max_binding.saturating_sub(if dense { 3 * 4 * rows.n_features() } else { 0 });
    let (mut shards, mut begin) = (Vec::new(), 0);
    while begin < rows.len() {
        let (mut end, mut bytes) = (begin + 1, row_bytes(begin));
        while end < rows.len().min(begin + most_rows) && bytes + row_bytes(end) <= budget {
            bytes += row_bytes(end);
            end += 1;
        }
        shards.push(Shard::new(device, model, begin..end, dense)?);
        begin = end;
    }
    Ok(shards)
}

impl Shard {
    fn new(device: &mut Device, model: Source, range: Range<usize>, dense: bool) -> Result<Self> {
        let (rows, n_rows) = (model.rows, range.len());
        // New rows may have no response, and then only their predictors are asked for.
        let of_row = |i| if rows.response.is_empty() { Zeroable::zeroed() } else { model.response.constants(rows, i) };
        let constants = device.buffer_of(&Vec::from_iter(range.clone().map(of_row)))?;
        let (joins, has_terms) = (model.joins_effects(device), !model.predictor.terms.is_empty());
        let (of_outputs, effects) = if has_terms { effect_entries(model, range.clone()) } else { Default::default() };
        let per_output = effects.len() / of_outputs.len().max(1);
        let features = if dense {
            dense_features(device, model, range.clone())?
        } else {
            let (mut pieces, mut entries) = by_row(rows, range.clone(), &[]);
            let by_column = model.with_backward.then(|| {
                let (mut columns, mut down) = transposed(&pieces, &entries, rows.n_features());
                let begin = down.len() as u32;
                down.extend((0..n_rows as u32).map(|row| Entry { row, value: 1.0 }));
                columns.push(Piece { begin, end: down.len() as u32, out_row: rows.n_features() as u32 });
                SparseMap::new(device, columns, down)
            });
            if joins {
                (pieces, entries) = by_row(rows, range, &effects);
            }
            Features::Sparse { by_column: by_column.transpose()?, by_row: SparseMap::new(device, pieces, entries)? }
        };
        let by_effect = (has_terms && model.with_backward).then(|| {
            let predictor = model.predictor;
            let (mut columns, down) = transposed(&of_outputs, &effects, predictor.effects().end);
            let gap = (predictor.n_features + 1) * predictor.outputs - predictor.n_fixed();
            columns.iter_mut().for_each(|column| column.out_row += gap as u32);
            SparseMap::new(device, columns, down)
        });
        let effects = (has_terms && !joins).then(|| device.buffer_of(&effects)).transpose()?;
        let effects = effects.map(|entries| Effects { entries, per_output });
        Ok(Self { n_rows, constants, features, effects, by_effect: by_effect.transpose()? })
    }

    /// Where each row is one sparse piece: those, and the entries that `backward` reads together with the residuals.
    pub fn pieces(&self) -> Option<(&Level, Vec<&Buffer>)> {
        let Features::Sparse { by_row, by_column } = &self.features else { return None };
        Some((by_row.only_level()?, by_column.iter().chain(&self.by_effect).map(SparseMap::entries).collect()))
    }

    /// The most rows of any scratch buffer that this shard's passes need.
    pub fn scratch_rows(&self) -> usize {
        let features = match &self.features {
            Features::Sparse { by_row, by_column } => [Some(by_row), by_column.as_ref()],
            Features::Dense { .. } => [None, None],
        };
        features
            .into_iter()
            .chain([self.by_effect.as_ref()])
            .flatten()
            .map(SparseMap::scratch_rows)
            .fold(self.n_rows, usize::max)
    }

    /// out[row] = the sum over features of value x weights[feature], in rows of `width` quads.
    pub fn forward(&self, device: &mut Device, weights: &Buffer, width: usize, out: &Buffer) -> Result<()> {
        match &self.features {
            Features::Sparse { by_row, .. } => by_row.apply(device, weights, width, out, false),
            Features::Dense { by_column, n_features, .. } => device.product(
                View::new(by_column, self.n_rows.div_ceil(4)),
                View::new(weights, width),
                *n_features,
                Output::new(View::new(out, width), self.n_rows, width),
            ),
        }
    }

    /// Adds the transposed products to `sums`: for each feature and the bias a row of `width`, and then the effects.
    pub fn backward(&self, device: &mut Device, residuals: &Buffer, width: usize, sums: &Points) -> Result<()> {
        match &self.features {
            Features::Sparse { by_column, .. } => {
                by_column.as_ref().expect(NO_BACKWARD).apply(device, residuals, width, &sums.buffer, true)?
            }
            Features::Dense { by_row, n_features, .. } => {
                let out = Output::new(View::new(&sums.buffer, width), n_features + 1, width).adding();
                device.product(
                    View::new(by_row.as_ref().expect(NO_BACKWARD), out.rows.div_ceil(4)),
                    View::new(residuals, width),
                    self.n_rows,
                    out,
                )?;
            }
        }
        self.by_effect
            .as_ref()
            .map_or(Ok(()), |by_effect| by_effect.apply(device, residuals, sums.quads(), &sums.buffer, true))
    }
}

/// A piece for each output of each row.
fn effect_entries(Source { rows, predictor, .. }: Source, range: Range<usize>) -> (Vec<Piece>, Vec<Entry>) {
    let (mut pieces, mut entries) = (Vec::new(), Vec::new());
    for (i, output) in range.flat_map(|i| (0..predictor.outputs).map(move |output| (i, output))) {
        let begin = entries.len() as u32;
        for term in predictor.terms.iter().filter(|term| term.output == output) {
            let first = (term.first_effect + term.group(rows, i) as usize * term.width) as u32;
            entries.extend((first..).zip(term.values(rows, i)).map(|(row, &value)| Entry { row, value: value as f32 }));
        }
        pieces.push(Piece { begin, end: entries.len() as u32, out_row: pieces.len() as u32 });
    }
    (pieces, entries)
}

fn dense_features(
    device: &mut Device,
    Source { rows, with_backward, .. }: Source,
    range: Range<usize>,
) -> Result<Features> {
    let (n_rows, p) = (range.len(), rows.n_features());
    let mut values = Vec::with_capacity(n_rows * (p + 1));
    for i in range {
        let first = values.len();
        values.extend(rows.shift.iter().map(|shift| -shift).chain([1.0]));
        let (columns, stored) = rows.row(i);
        columns.iter().zip(stored).for_each(|(&j, value)| values[first + j as usize] += value);
    }
    Ok(Features::Dense {
        by_column: device.matrix(p, n_rows, |j, i| values[i * (p + 1) + j])?,
        by_row: with_backward.then(|| device.matrix(n_rows, p + 1, |i, j| values[i * (p + 1) + j])).transpose()?,
        n_features: p,
    })
}

/// Each row also gets its equal share of `more`.
fn by_row(rows: &Rows, range: Range<usize>, more: &[Entry]) -> (Vec<Piece>, Vec<Entry>) {
    let (mut pieces, mut entries, share) = (Vec::with_capacity(range.len()), Vec::new(), more.len() / range.len());
    for (out_row, i) in (0..).zip(range) {
        let (begin, (columns, values)) = (entries.len() as u32, rows.row(i));
        entries.extend(columns.iter().zip(values).map(|(&row, &value)| Entry { row, value: value as f32 }));
        entries.extend(&more[out_row as usize * share..][..share]);
        pieces.push(Piece { begin, end: entries.len() as u32, out_row });
    }
    (pieces, entries)
}

//! The training rows on the device, in shards that each fit a binding.

use std::ops::Range;

use super::device::Device;
use super::memory::{Buffer, Points, View};
use super::shaders::{Entry, Piece};
use super::sparse::SparseMap;
use super::sums::Output;
use crate::error::Result;
use crate::formula::Rows;

/// A shard's first-layer sums fill the scratch space at this many quads of particles.
const TYPICAL_QUADS: usize = 8;

/// Adjacent rows, held by rows and by columns so that both passes gather.
pub(super) struct Shard {
    pub n_rows: usize,
    /// 2 group + label for each row.
    pub tags: Buffer,
    features: Features,
    /// The sums over rows that `Features::Dense` leaves: for sparse features the columns and the
    /// bias, and in either case the groups.
    columns: Option<SparseMap>,
}

enum Features {
    /// Centred. `by_row` ends each row with a 1, for the bias.
    Dense { by_column: Buffer, by_row: Buffer, n_features: usize },
    /// As stored: not centred.
    Sparse(SparseMap),
}

pub(super) fn is_dense(device: &Device, rows: &Rows) -> bool {
    rows.values.nnz() as f64 >= device.tuning.dense_share * rows.len() as f64 * rows.n_features() as f64
}

/// Uploads `rows` for a first layer of `hidden` units. Groups are left out unless `grouped`.
pub(super) fn shards(device: &mut Device, rows: &Rows, hidden: usize, grouped: bool) -> Result<Vec<Shard>> {
    let (tuning, dense) = (device.tuning, is_dense(device, rows));
    let most_rows = (tuning.scratch_quads() / (TYPICAL_QUADS * hidden)).max(256);
    // The most that a row adds to any one buffer, and room for padding.
    let row_bytes = |i: usize| match dense {
        true => 4 * (rows.n_features() + 4),
        false => size_of::<Piece>() * (rows.row(i).0.len() + 2),
    };
    let budget = tuning.max_binding.saturating_sub(if dense { 3 * 4 * rows.n_features() } else { 0 });
    let (mut shards, mut begin) = (Vec::new(), 0);
    while begin < rows.len() {
        let (mut end, mut bytes) = (begin + 1, row_bytes(begin));
        while end < rows.len().min(begin + most_rows) && bytes + row_bytes(end) <= budget {
            bytes += row_bytes(end);
            end += 1;
        }
        shards.push(Shard::new(device, rows, begin..end, dense, grouped)?);
        begin = end;
    }
    Ok(shards)
}

impl Shard {
    fn new(device: &mut Device, rows: &Rows, range: Range<usize>, dense: bool, grouped: bool) -> Result<Self> {
        let (n_rows, p) = (range.len(), rows.n_features());
        let tag = |i: usize| 2 * if grouped { rows.groups()[i] } else { 0 } + u32::from(rows.response[i] > 0.0);
        let tags = device.buffer_of(&Vec::from_iter(range.clone().map(tag)))?;

        let (features, (mut sums, mut entries)) = if dense {
            (dense_features(device, rows, range.clone())?, (Vec::new(), Vec::new()))
        } else {
            let (pieces, entries) = by_row(rows, range.clone());
            let columns = by_column(&pieces, &entries, p);
            (Features::Sparse(SparseMap::new(device, pieces, entries)?), columns)
        };
        let mut sum_rows = |local: Range<usize>, out_row: usize| {
            let begin = entries.len() as u32;
            entries.extend(local.map(|row| Entry { row: row as u32, value: 1.0 }));
            sums.push(Piece { begin, end: entries.len() as u32, out_row: out_row as u32 });
        };
        if !dense {
            sum_rows(0..n_rows, p);
        }
        if grouped {
            let mut first = 0;
            for members in rows.groups()[range].chunk_by(|a, b| a == b) {
                sum_rows(first..first + members.len(), p + 1 + members[0] as usize);
                first += members.len();
            }
        }
        let columns = if sums.is_empty() { None } else { Some(SparseMap::new(device, sums, entries)?) };
        Ok(Self { n_rows, tags, features, columns })
    }

    /// The most rows of any scratch buffer that this shard's passes need.
    pub fn scratch_rows(&self) -> usize {
        let forward = if let Features::Sparse(map) = &self.features { map.scratch_rows() } else { 0 };
        self.n_rows.max(forward).max(self.columns.as_ref().map_or(0, SparseMap::scratch_rows))
    }

    /// out[row] = the sum over features of value x weights[feature], in rows of `width` quads.
    pub fn forward(&self, device: &mut Device, x: &Points, width: usize, out: &Buffer) -> Result<()> {
        match &self.features {
            Features::Sparse(map) => map.apply(device, &x.buffer, width, out, false),
            Features::Dense { by_column, n_features, .. } => device.product(
                View::new(by_column, self.n_rows.div_ceil(4)),
                View::new(&x.buffer, width),
                *n_features,
                Output::new(View::new(out, width), self.n_rows, width),
            ),
        }
    }

    /// Adds the transposed product to `sums`: a row for each feature, the bias and each group.
    pub fn backward(&self, device: &mut Device, residuals: &Buffer, width: usize, sums: &Buffer) -> Result<()> {
        if let Features::Dense { by_row, n_features, .. } = &self.features {
            let out = Output::new(View::new(sums, width), n_features + 1, width).adding();
            device.product(View::new(by_row, out.rows.div_ceil(4)), View::new(residuals, width), self.n_rows, out)?;
        }
        self.columns.iter().try_for_each(|map| map.apply(device, residuals, width, sums, true))
    }
}

fn dense_features(device: &mut Device, rows: &Rows, range: Range<usize>) -> Result<Features> {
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
        by_row: device.matrix(n_rows, p + 1, |i, j| values[i * (p + 1) + j])?,
        n_features: p,
    })
}

fn by_row(rows: &Rows, range: Range<usize>) -> (Vec<Piece>, Vec<Entry>) {
    let (mut pieces, mut entries) = (Vec::with_capacity(range.len()), Vec::new());
    for (out_row, i) in (0..).zip(range) {
        let (begin, (columns, values)) = (entries.len() as u32, rows.row(i));
        entries.extend(columns.iter().zip(values).map(|(&row, &value)| Entry { row, value: value as f32 }));
        pieces.push(Piece { begin, end: entries.len() as u32, out_row });
    }
    (pieces, entries)
}

/// The transpose, by counting sort, without its empty columns.
fn by_column(rows: &[Piece], entries: &[Entry], n_columns: usize) -> (Vec<Piece>, Vec<Entry>) {
    let mut cursors = vec![0_u32; n_columns];
    entries.iter().for_each(|entry| cursors[entry.row as usize] += 1);
    let (mut columns, mut begin) = (Vec::new(), 0);
    for (out_row, cursor) in (0..).zip(&mut cursors).filter(|(_, count)| **count > 0) {
        columns.push(Piece { begin, end: begin + *cursor, out_row });
        (*cursor, begin) = (begin, begin + *cursor);
    }
    let mut transposed = vec![Entry::default(); entries.len()];
    for row in rows {
        for entry in &entries[row.begin as usize..row.end as usize] {
            let cursor = &mut cursors[entry.row as usize];
            transposed[*cursor as usize] = Entry { row: row.out_row, value: entry.value };
            *cursor += 1;
        }
    }
    (columns, transposed)
}

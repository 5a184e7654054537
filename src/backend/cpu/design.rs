//! The feature matrix, packed to multiply 32 rows by 32 particles at a time.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::lanes::{Lanes, Row, Tile, WIDTH};
use super::product::{Dense, add_by_rows, by_columns};
use crate::data::Rows;

/// Sparse rows advance four at a time, so that their sums do not wait on one another.
const QUAD: usize = 4;

/// Rows are reordered only within windows of this many bands, which keeps groups together.
pub(super) const WINDOW_BANDS: usize = 16;

#[derive(Clone, Copy, Default)]
struct Entry {
    column: u32,
    value: f32,
}

enum Values {
    Dense(Dense),
    /// Each four rows' entries side by side, padded with zeros to the longest of them.
    Sparse {
        starts: Vec<usize>,
        entries: Vec<[Entry; QUAD]>,
    },
}

/// Rows in bands of 32.
pub(super) struct Design {
    values: Values,
    shift: Vec<f32>,
    /// The row of `Rows` at each position.
    pub order: Vec<u32>,
    /// Operations on a `Row` in one product.
    pub cost: usize,
}

impl Design {
    pub fn new(rows: &Rows) -> Self {
        let (n, p, nnz) = (rows.len(), rows.n_features(), rows.values.nnz());
        let mut order: Vec<u32> = (0..n as u32).collect();
        // A dense product takes about half the time per entry of a sparse one.
        let is_dense = 2 * nnz >= n * p;
        let values = if is_dense {
            let mut dense = Dense::zeros(n, p);
            for i in 0..n {
                let (columns, values) = rows.row(i);
                columns.iter().zip(values).for_each(|(&j, &value)| dense.set(i, j as usize, value));
            }
            Values::Dense(dense)
        } else {
            // Neighbours of one length need little padding, and their loops' ends are predictable.
            for window in order.chunks_mut(WINDOW_BANDS * WIDTH) {
                window.sort_by_cached_key(|&i| rows.row(i as usize).0.len());
            }
            pack_sparse(rows, &order)
        };
        let shift = rows.shift.iter().map(|&shift| shift as f32).collect();
        Self { values, shift, order, cost: if is_dense { n * p } else { 2 * nnz } }
    }

    pub fn n_features(&self) -> usize {
        self.shift.len()
    }

    pub fn n_bands(&self) -> usize {
        self.order.len().div_ceil(WIDTH)
    }

    /// The positions in `bands` that hold a row.
    pub fn positions(&self, bands: Range<usize>) -> Range<usize> {
        bands.start * WIDTH..(bands.end * WIDTH).min(self.order.len())
    }

    /// The bias to add to `forward`'s sums: the given one, less shift.weights.
    #[inline(always)]
    pub fn shifted_bias<S: Simd>(&self, simd: S, weights: &[Row], bias: &Row) -> Lanes<S> {
        let mut total = Lanes::splat(simd, 0.0);
        for (weight, &shift) in weights.iter().zip(&self.shift) {
            total = Lanes::load(simd, weight).scale_add(shift, total);
        }
        Lanes::load(simd, bias) - total
    }

    /// The chain rule through `shifted_bias`, on the weights' gradient followed by the bias's.
    #[inline(always)]
    pub fn unshift<S: Simd>(&self, simd: S, gradient: &mut [Row]) {
        let bias = Lanes::load(simd, &gradient[self.n_features()]);
        for (row, &shift) in gradient.iter_mut().zip(&self.shift) {
            (bias * -shift).add_to(row);
        }
    }

    /// out[r] = sum_j values[r, j] weights[j].
    #[inline(always)]
    pub fn forward<S: Simd>(&self, simd: S, band: usize, weights: &[Row], out: &mut Tile) {
        match &self.values {
            Values::Dense(dense) => by_columns(simd, dense.band(band), weights, out),
            Values::Sparse { starts, entries } => {
                for (span, out) in starts[band * WIDTH / QUAD..].windows(2).zip(out.as_chunks_mut::<QUAD>().0) {
                    let mut sums = [Lanes::splat(simd, 0.0); QUAD];
                    for quad in &entries[span[0]..span[1]] {
                        for r in 0..QUAD {
                            sums[r] =
                                Lanes::load(simd, &weights[quad[r].column as usize]).scale_add(quad[r].value, sums[r]);
                        }
                    }
                    for r in 0..QUAD {
                        sums[r].store(&mut out[r]);
                    }
                }
            }
        }
    }

    /// gradient[j] += sum_r values[r, j] residuals[r].
    #[inline(always)]
    pub fn backward<S: Simd>(&self, simd: S, band: usize, residuals: &Tile, gradient: &mut [Row]) {
        match &self.values {
            Values::Dense(dense) => add_by_rows(simd, dense.band(band), residuals, gradient),
            Values::Sparse { starts, entries } => {
                for (span, rows) in starts[band * WIDTH / QUAD..].windows(2).zip(residuals.as_chunks::<QUAD>().0) {
                    let mut residuals = [Lanes::splat(simd, 0.0); QUAD];
                    for r in 0..QUAD {
                        residuals[r] = Lanes::load(simd, &rows[r]);
                    }
                    for quad in &entries[span[0]..span[1]] {
                        for r in 0..QUAD {
                            let row = &mut gradient[quad[r].column as usize];
                            residuals[r].scale_add(quad[r].value, Lanes::load(simd, row)).store(row);
                        }
                    }
                }
            }
        }
    }
}

fn pack_sparse(rows: &Rows, order: &[u32]) -> Values {
    let mut starts = vec![0];
    for quad in order.chunks(QUAD) {
        let longest = quad.iter().map(|&i| rows.row(i as usize).0.len()).max().unwrap_or(0);
        starts.push(starts[starts.len() - 1] + longest);
    }
    let total = starts[starts.len() - 1];
    starts.resize(order.len().next_multiple_of(WIDTH) / QUAD + 1, total);
    let mut entries = vec![[Entry::default(); QUAD]; total];
    for (at, &i) in order.iter().enumerate() {
        let (columns, values) = rows.row(i as usize);
        for (quad, (&column, &value)) in entries[starts[at / QUAD]..].iter_mut().zip(columns.iter().zip(values)) {
            quad[at % QUAD] = Entry { column, value: value as f32 };
        }
    }
    Values::Sparse { starts, entries }
}

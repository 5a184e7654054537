//! The feature matrix, packed to multiply a band of rows by 32 particles at a time.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::lanes::{BAND, Band, Lanes, Row, WIDTH};
use super::product::{Dense, add_by_rows, by_columns};
use super::sparse::{ByColumns, ByRows};
use crate::formula::Rows;

/// Rows are reordered only within windows of this many bands, which keeps groups together.
pub(super) const WINDOW_BANDS: usize = 4;
/// A row's likelihood costs about as much as this many entries.
const ENTRIES_PER_ROW: usize = 5;

enum Values {
    Dense(Dense),
    /// Without the columns where only `forward` is needed.
    Sparse(ByRows, Option<ByColumns>),
}

pub(super) struct Design {
    values: Values,
    shift: Vec<f32>,
    /// The row of `Rows` at each position.
    pub order: Vec<u32>,
    /// Operations on a `Row` in one product.
    pub cost: usize,
}

impl Design {
    pub fn new(rows: &Rows, with_backward: bool) -> Self {
        let (n, p, nnz) = (rows.len(), rows.n_features(), rows.values.nnz());
        let mut order: Vec<u32> = (0..n as u32).collect();
        // A dense product takes about two thirds of the time per entry of a sparse one.
        let is_dense = 3 * nnz >= 2 * n * p;
        let values = if is_dense {
            let mut dense = Dense::zeros(n.next_multiple_of(BAND), p);
            for i in 0..n {
                let (columns, values) = rows.row(i);
                columns.iter().zip(values).for_each(|(&j, &value)| dense.set(i, j as usize, value));
            }
            Values::Dense(dense)
        } else {
            // Neighbours of one length need little padding, and their loops' ends are predictable.
            for window in order.chunks_mut(WINDOW_BANDS * BAND) {
                window.sort_by_cached_key(|&i| rows.row(i as usize).0.len());
            }
            let (by_rows, by_columns) =
                rayon::join(|| ByRows::new(rows, &order), || with_backward.then(|| ByColumns::new(rows, &order)));
            Values::Sparse(by_rows, by_columns)
        };
        let shift = rows.shift.iter().map(|&shift| shift as f32).collect();
        Self { values, shift, order, cost: if is_dense { n * p } else { 2 * nnz } }
    }

    pub fn n_features(&self) -> usize {
        self.shift.len()
    }

    pub fn n_bands(&self) -> usize {
        self.order.len().div_ceil(BAND)
    }

    /// The positions in `bands` that hold a row.
    pub fn positions(&self, bands: Range<usize>) -> Range<usize> {
        bands.start * BAND..(bands.end * BAND).min(self.order.len())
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

    /// How many of a band's positions the products touch: all that hold a row, and perhaps some more.
    pub fn touched(&self, band: usize) -> usize {
        match self.values {
            Values::Dense(_) => self.positions(band..band + 1).len().next_multiple_of(WIDTH),
            Values::Sparse(..) => BAND,
        }
    }

    /// About the share of a pass that the bands before this one take.
    pub fn share_before(&self, band: usize) -> f64 {
        let work = |band: usize| match &self.values {
            Values::Dense(_) => self.positions(0..band).len(),
            Values::Sparse(by_rows, _) => {
                ENTRIES_PER_ROW * self.positions(0..band).len() + by_rows.entries_before(band)
            }
        };
        work(band) as f64 / work(self.n_bands()).max(1) as f64
    }

    /// Calls `take(r, bias + sum_j values[r, j] weights[j])` for each position r that is `touched`, with `U` units at once.
    #[inline(always)]
    pub fn forward<S: Simd, const U: usize>(
        &self,
        simd: S,
        band: usize,
        weights: [&[Row]; U],
        biases: [Lanes<S>; U],
        mut take: impl FnMut(usize, &[Lanes<S>; U]),
    ) {
        match &self.values {
            Values::Dense(dense) => {
                let mut tiles = [[Row::ZERO; WIDTH]; U];
                for strip in 0..self.touched(band) / WIDTH {
                    for (weights, tile) in weights.iter().zip(&mut tiles) {
                        by_columns(simd, dense.strip(band * BAND / WIDTH + strip), weights, tile);
                    }
                    for r in 0..WIDTH {
                        let mut sums = biases;
                        for (sum, tile) in sums.iter_mut().zip(&tiles) {
                            *sum = *sum + Lanes::load(simd, &tile[r]);
                        }
                        take(strip * WIDTH + r, &sums);
                    }
                }
            }
            Values::Sparse(by_rows, _) => by_rows.forward(band, weights, biases, take),
        }
    }

    /// gradient[j] += sum_r values[r, j] residuals[r], for each of `U` units.
    #[inline(always)]
    pub fn backward<S: Simd, const U: usize>(
        &self,
        simd: S,
        band: usize,
        residuals: [&Band; U],
        gradients: [&mut [Row]; U],
    ) {
        match &self.values {
            Values::Dense(dense) => {
                for (residuals, gradient) in residuals.into_iter().zip(gradients) {
                    for (strip, tile) in (band * BAND / WIDTH..).zip(residuals[..self.touched(band)].as_chunks().0) {
                        add_by_rows(simd, dense.strip(strip), tile, gradient);
                    }
                }
            }
            Values::Sparse(_, by_columns) => {
                by_columns.as_ref().expect("built with_backward").backward(simd, band, residuals, gradients);
            }
        }
    }
}

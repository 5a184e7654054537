//! Register-blocked matrix products, from which the kernel sums and dense gradients are built.

use fearless_simd::prelude::*;

use super::lanes::{Lanes, Row, Tile, WIDTH};

/// With AVX-512 eight rows of sums stay in registers; narrower instruction sets hold two.
#[inline(always)]
fn is_wide<S: Simd>() -> bool {
    S::f32s::LEN == 16
}

/// out[m] = sum_t columns[t][m] x[t].
#[inline(always)]
pub(super) fn by_columns<S: Simd>(simd: S, columns: &[Row], x: &[Row], out: &mut Tile) {
    if is_wide::<S>() {
        over_columns::<S, 8, false>(simd, columns, x, out)
    } else {
        over_columns::<S, 2, false>(simd, columns, x, out)
    }
}

/// out[m] = sum_t (x[t] - columns[t][m])². Direct differences lose nothing far from the origin.
#[inline(always)]
pub(super) fn squared_distances<S: Simd>(simd: S, columns: &[Row], x: &[Row], out: &mut Tile) {
    if is_wide::<S>() {
        over_columns::<S, 8, true>(simd, columns, x, out)
    } else {
        over_columns::<S, 2, true>(simd, columns, x, out)
    }
}

#[inline(always)]
fn over_columns<S: Simd, const M: usize, const DISTANCE: bool>(simd: S, columns: &[Row], x: &[Row], out: &mut Tile) {
    for first in (0..WIDTH).step_by(M) {
        let mut sums = [Lanes::splat(simd, 0.0); M];
        for (column, x) in columns.iter().zip(x) {
            let (column, x) = (&column.0[first..first + M], Lanes::load(simd, x));
            for m in 0..M {
                sums[m] = if DISTANCE {
                    let difference = x - column[m];
                    difference.mul_add(difference, sums[m])
                } else {
                    x.scale_add(column[m], sums[m])
                };
            }
        }
        for m in 0..M {
            sums[m].store(&mut out[first + m]);
        }
    }
}

/// out[m] += sum_t rows[m][t] x[t].
#[inline(always)]
pub(super) fn add_by_rows<S: Simd>(simd: S, rows: &[Row], x: &Tile, out: &mut [Row]) {
    let mut done = 0;
    if is_wide::<S>() {
        done += over_rows::<S, 8>(simd, rows, x, out);
        done += over_rows::<S, 3>(simd, &rows[done..], x, &mut out[done..]);
    }
    done += over_rows::<S, 2>(simd, &rows[done..], x, &mut out[done..]);
    over_rows::<S, 1>(simd, &rows[done..], x, &mut out[done..]);
}

/// Does as many whole runs of M rows as there are, and returns how many rows that was.
#[inline(always)]
fn over_rows<S: Simd, const M: usize>(simd: S, rows: &[Row], x: &Tile, out: &mut [Row]) -> usize {
    let done = out.len() / M * M;
    for (rows, out) in rows.as_chunks::<M>().0.iter().zip(out.as_chunks_mut::<M>().0) {
        let mut sums = [Lanes::splat(simd, 0.0); M];
        for (t, x) in x.iter().enumerate() {
            let x = Lanes::load(simd, x);
            for m in 0..M {
                sums[m] = x.scale_add(rows[m].0[t], sums[m]);
            }
        }
        for m in 0..M {
            sums[m].add_to(&mut out[m]);
        }
    }
    done
}

/// A matrix in strips of 32 rows, each strip stored column by column.
#[derive(Default)]
pub(super) struct Dense {
    n_columns: usize,
    strips: Vec<Row>,
}

impl Dense {
    pub fn zeros(n_rows: usize, n_columns: usize) -> Self {
        Self { n_columns, strips: vec![Row::ZERO; n_rows.div_ceil(WIDTH) * n_columns] }
    }

    pub fn from_matrix(matrix: &nalgebra::DMatrix<f64>) -> Self {
        let mut dense = Self::zeros(matrix.nrows(), matrix.ncols());
        for (j, column) in matrix.column_iter().enumerate() {
            column.iter().enumerate().for_each(|(i, &value)| dense.set(i, j, value));
        }
        dense
    }

    pub fn set(&mut self, row: usize, column: usize, value: f64) {
        self.strips[row / WIDTH * self.n_columns + column].0[row % WIDTH] = value as f32;
    }

    pub fn strip(&self, strip: usize) -> &[Row] {
        &self.strips[strip * self.n_columns..][..self.n_columns]
    }

    /// out = self x.
    #[inline(always)]
    pub fn apply<S: Simd>(&self, simd: S, x: &[Row], out: &mut [Row]) {
        for (strip, out) in out.chunks_mut(WIDTH).enumerate() {
            self.apply_strip(simd, strip, x, out);
        }
    }

    /// One strip's part of `apply`.
    #[inline(always)]
    pub fn apply_strip<S: Simd>(&self, simd: S, strip: usize, x: &[Row], out: &mut [Row]) {
        let mut tile = [Row::ZERO; WIDTH];
        by_columns(simd, self.strip(strip), x, &mut tile);
        out.copy_from_slice(&tile[..out.len()]);
    }
}

//! How the CPU stores a block, and how work on it is shared between threads.

use std::ops::Range;

use rayon::prelude::*;

use super::awake::keep_workers_awake;
use super::lanes::{Row, WIDTH};
use crate::particles::{Draws, Packed, Particles};

/// Particles in panels of 32: `rows[p * dim + k]` is coordinate k of panel p.
///
/// The spare lanes of the last panel may hold anything, so every sum over particles masks them.
#[derive(Clone, Default)]
pub(super) struct Panels {
    pub len: usize,
    pub dim: usize,
    pub rows: Vec<Row>,
}

impl Panels {
    /// Changes the shape, and allocates only to grow. The contents are then unspecified.
    pub fn reshape(&mut self, len: usize, dim: usize) {
        (self.len, self.dim) = (len, dim);
        self.rows.resize(len.div_ceil(WIDTH) * dim, Row::ZERO);
    }

    pub fn n_panels(&self) -> usize {
        self.len.div_ceil(WIDTH)
    }

    pub fn panel(&self, p: usize) -> &[Row] {
        &self.rows[p * self.dim..][..self.dim]
    }

    /// How many lanes of panel `p` are particles.
    pub fn filled(&self, p: usize) -> usize {
        (self.len - p * WIDTH).min(WIDTH)
    }

    pub fn get(&self, i: usize, k: usize) -> f32 {
        self.rows[i / WIDTH * self.dim + k].0[i % WIDTH]
    }

    pub fn set(&mut self, values: &Particles) {
        self.reshape(values.len(), values.dim());
        self.each_span(2, |p, first, rows| {
            for (k, row) in (first..).zip(rows) {
                *row = Row::ZERO;
                row.0.iter_mut().zip(&values.coordinate(k)[p * WIDTH..]).for_each(|(to, from)| *to = *from as f32);
            }
        });
    }

    pub fn set_coordinates(&mut self, ranges: &[Range<usize>], values: &Particles) {
        for (from, k) in ranges.iter().cloned().flatten().enumerate() {
            for (p, panel) in values.coordinate(from).chunks(WIDTH).enumerate() {
                self.rows[p * self.dim + k].0.iter_mut().zip(panel).for_each(|(to, from)| *to = *from as f32);
            }
        }
    }

    pub fn set_draws(&mut self, draws: &Draws) {
        self.reshape(draws.len(), draws.dim());
        self.each_span(60, |p, first, rows| {
            let coordinates = first..first + rows.len();
            for (lane, i) in (p * WIDTH..draws.len()).take(WIDTH).enumerate() {
                draws.read_draw(i, coordinates.clone(), |k, value| rows[k - first].0[lane] = value as f32);
            }
        });
    }

    /// These coordinates of every particle, as `Particles` has them.
    fn values<T: From<f32>>(&self, coordinates: impl Iterator<Item = usize>, count: usize) -> Vec<T> {
        let mut values = Vec::with_capacity(self.len * count);
        for k in coordinates {
            for p in 0..self.n_panels() {
                values.extend(self.rows[p * self.dim + k].0[..self.filled(p)].iter().map(|&value| T::from(value)));
            }
        }
        values
    }

    pub fn to_particles(&self) -> Particles {
        Particles::from_coordinates(self.len, self.dim, self.values(0..self.dim, self.dim))
    }

    pub fn packed(&self, ranges: &[Range<usize>]) -> Packed {
        let dim = ranges.iter().map(Range::len).sum();
        Packed::from_f32(self.len, dim, self.values(ranges.iter().cloned().flatten(), dim))
    }

    /// Particle i becomes particle `from(i)` of `source`, or stays.
    pub fn gather(&mut self, source: &Self, from: impl Fn(usize) -> Option<usize> + Sync) {
        let len = self.len;
        self.each_span(4, |p, first, rows| {
            // Particles that keep their place, as after a Metropolis test, are blended a row at a time.
            let mut in_place = [0_u32; WIDTH];
            for (lane, i) in (p * WIDTH..len).take(WIDTH).enumerate() {
                match from(i) {
                    Some(j) if j == i => in_place[lane] = u32::MAX,
                    Some(j) => {
                        let pairs = rows.iter_mut().zip(&source.panel(j / WIDTH)[first..]);
                        pairs.for_each(|(to, from)| to.0[lane] = from.0[j % WIDTH]);
                    }
                    None => {}
                }
            }
            if in_place != [0; WIDTH] {
                for (to, from) in rows.iter_mut().zip(&source.panel(p)[first..]) {
                    for ((to, from), mask) in to.0.iter_mut().zip(from.0).zip(in_place) {
                        *to = f32::from_bits(from.to_bits() & mask | to.to_bits() & !mask);
                    }
                }
            }
        });
    }

    /// Calls `work(panel, first coordinate, rows)` on runs of at most `SPAN` rows of one panel.
    pub fn each_span(&mut self, cost_per_row: usize, work: impl Fn(usize, usize, &mut [Row]) + Sync) {
        let (dim, cost) = (self.dim, self.rows.len() * cost_per_row);
        each_chunk(&mut self.rows, dim, cost, &|p, panel| {
            each_chunk(panel, SPAN, dim * cost_per_row, &|s, rows| work(p, s * SPAN, rows));
        });
    }
}

/// 16 KiB of rows: half of a small first-level cache.
pub(super) const SPAN: usize = 128;

/// Below this many operations on a `Row`, some 20 microseconds, waking a thread costs more than it saves.
pub(super) const PARALLEL_COST: usize = 30_000;
/// A thread takes no more than this at once, unless it is a single chunk. Smaller pieces lose more in the cache than they
/// gain in balance.
const PIECE_COST: usize = 1_000_000;

/// Calls `work(index, chunk)` on each chunk, on several threads if `cost` in all is worth it.
///
/// Chunks never depend on the thread count, and neither do the results.
pub(super) fn each_chunk<T: Send>(items: &mut [T], size: usize, cost: usize, work: &(dyn Fn(usize, &mut [T]) + Sync)) {
    if cost < PARALLEL_COST || items.len() <= size {
        items.chunks_mut(size).enumerate().for_each(|(index, chunk)| work(index, chunk));
    } else {
        keep_workers_awake();
        // Left to itself, rayon cuts a few pieces for each thread, and the last one keeps the others waiting.
        let most = (items.len().div_ceil(size) * PIECE_COST / cost).max(1);
        items.par_chunks_mut(size).enumerate().with_max_len(most).for_each(|(index, chunk)| work(index, chunk));
    }
}

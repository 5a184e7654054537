//! Pairwise distances among at most 512 particles, and their exact median.

use fearless_simd::{Level, dispatch, prelude::*, u32x16};

use super::lanes::{Lanes, Row, Tile, WIDTH};
use super::panels::{Panels, each_chunk};
use super::product::squared_distances;
use crate::backend::{MEDIAN_PARTICLES, MIN_MEDIAN};

#[derive(Default)]
pub(super) struct Median {
    subsample: Panels,
    /// For each pair of panels, `n_splits` partial tiles; the first ends up with their sum.
    tiles: Vec<Tile>,
    n_splits: usize,
    keys: Vec<u32>,
    candidates: Vec<u32>,
}

/// Coordinates in one partial sum of a distance: bounds its rounding, and feeds threads at small N.
const SPLIT_DIM: usize = 1024;

impl Median {
    pub fn of(&mut self, level: Level, all: &Panels) -> f64 {
        let x = if all.len <= MEDIAN_PARTICLES {
            all
        } else {
            self.subsample.reshape(MEDIAN_PARTICLES, all.dim);
            self.subsample.gather(all, |k| Some(k * all.len / MEDIAN_PARTICLES));
            &self.subsample
        };
        let n_pairs = x.n_panels() * (x.n_panels() + 1) / 2;
        let n_splits = x.dim.div_ceil(SPLIT_DIM).min(64);
        let split = x.dim.div_ceil(n_splits);
        self.n_splits = n_splits;
        self.tiles.resize(n_pairs * n_splits, [Row::ZERO; WIDTH]);
        each_chunk(&mut self.tiles, 1, n_pairs * x.dim * WIDTH, &|index, tile| {
            let (i, j) = panel_pair(index / n_splits);
            let span = index % n_splits * split..((index % n_splits + 1) * split).min(x.dim);
            dispatch!(level, simd => squared_distances(simd, &x.panel(j)[span.clone()], &x.panel(i)[span], &mut tile[0]));
        });

        self.keys.clear();
        for (index, tiles) in self.tiles.chunks_mut(n_splits).enumerate() {
            let (i, j) = panel_pair(index);
            let (total, parts) = tiles.split_first_mut().expect("at least one split");
            for part in parts {
                dispatch!(level, simd => add_tile(simd, part, total));
            }
            // Floats that are not negative sort as their bits do, and NaN sorts last.
            if i < j {
                self.keys.extend_from_slice(bytemuck::cast_slice(&total[..x.filled(j)]));
            } else {
                for (r, row) in total[..x.filled(j)].iter().enumerate() {
                    self.keys.extend_from_slice(bytemuck::cast_slice(&row.0[..r]));
                }
            }
        }
        let median = middle(level, &mut self.keys, &mut self.candidates);
        if median < MIN_MEDIAN { 1.0 } else { median }
    }

    /// After `of` on at most 512 particles: `[r][l]` is from particle r of panel j to l of panel i <= j.
    pub fn distances(&self, i: usize, j: usize) -> &Tile {
        &self.tiles[(j * (j + 1) / 2 + i) * self.n_splits]
    }
}

/// The pairs i <= j, counted with j outermost.
fn panel_pair(index: usize) -> (usize, usize) {
    let j = ((8 * index + 1).isqrt() - 1) / 2;
    (index - j * (j + 1) / 2, j)
}

#[inline(always)]
fn add_tile<S: Simd>(simd: S, part: &Tile, total: &mut Tile) {
    for (part, total) in part.iter().zip(total) {
        Lanes::load(simd, part).add_to(total);
    }
}

/// The mean of the middle two keys, read as floats.
///
/// As in Floyd and Rivest's selection, a sample brackets the median, so that one vector pass leaves
/// a few percent of the keys to search. If the bracket misses, all of them are searched.
fn middle(level: Level, keys: &mut [u32], candidates: &mut Vec<u32>) -> f64 {
    let n = keys.len();
    if n == 0 {
        return 0.0;
    }
    let (low_rank, high_rank) = ((n - 1) / 2, n / 2);
    if n >= 1000 {
        let size = (n as f64).powf(2.0 / 3.0) as usize;
        let margin = 3 * size.isqrt() / 2;
        candidates.resize(n + 16, 0);
        // A golden-ratio walk, since a fixed stride would keep meeting the same few particles.
        for (k, sample) in candidates[..size].iter_mut().enumerate() {
            *sample = keys[((u64::from((k as u32).wrapping_mul(0x9E37_79B9)) * n as u64) >> 32) as usize];
        }
        let (lower, &mut high, _) = candidates[..size].select_nth_unstable(size / 2 + margin);
        let low = *lower.select_nth_unstable(size / 2 - margin).1;
        let (below, inside) = dispatch!(level, simd => bracket(simd, keys, low, high, candidates));
        if below <= low_rank && high_rank < below + inside {
            return mean_of_ranks(&mut candidates[..inside], low_rank - below, high_rank - below);
        }
    }
    mean_of_ranks(keys, low_rank, high_rank)
}

/// Counts the keys below `low`, and copies those from `low` to `high` to the front of `out`.
#[inline(always)]
fn bracket<S: Simd>(simd: S, keys: &[u32], low: u32, high: u32, out: &mut [u32]) -> (usize, usize) {
    let (mut below, mut inside) = (0, 0);
    let (vectors, rest) = keys.as_chunks::<16>();
    for vector in vectors {
        let vector = u32x16::from_slice(simd, vector);
        let within = (vector - low).simd_le(high - low);
        below += vector.simd_lt(low).to_bitmask().count_ones() as usize;
        vector.compress(within).store_slice(&mut out[inside..inside + 16]);
        inside += within.to_bitmask().count_ones() as usize;
    }
    for &key in rest {
        below += usize::from(key < low);
        out[inside] = key;
        inside += usize::from((low..=high).contains(&key));
    }
    (below, inside)
}

fn mean_of_ranks(keys: &mut [u32], low_rank: usize, high_rank: usize) -> f64 {
    let (lower, &mut high, _) = keys.select_nth_unstable(high_rank);
    let low = if low_rank == high_rank { high } else { lower.iter().copied().max().unwrap_or(high) };
    (f64::from(f32::from_bits(low)) + f64::from(f32::from_bits(high))) / 2.0
}

//! sums_i = sum over j != i of weight(|x_i - x_j|²) source_j, without storing N² weights at large N.

use std::sync::Mutex;

use fearless_simd::{Level, dispatch, prelude::*};

use super::lanes::{Lanes, Row, Tile, WIDTH, transpose};
use super::median::Median;
use super::panels::{PARALLEL_COST, Panels, each_chunk};
use super::product::{add_by_rows, squared_distances};
use crate::backend::MEDIAN_PARTICLES;
use crate::backend::RadialKernel;

/// The kernel k(q), or with `slope` the repulsion's weight -2 b dk/dq.
#[derive(Clone, Copy)]
pub(super) struct Weight {
    pub kernel: RadialKernel,
    pub slope: bool,
    pub inverse_bandwidth: f32,
}

impl Weight {
    /// Turns distances into weights. The diagonal is left out: its terms would only cancel.
    #[inline(always)]
    fn apply<S: Simd>(self, simd: S, tile: &mut Tile, diagonal: bool) {
        let rate = -0.5 * std::f32::consts::LOG2_E * self.inverse_bandwidth;
        match self.kernel {
            RadialKernel::Rbf => {
                for row in tile.iter_mut() {
                    (Lanes::load(simd, row) * rate).exp2().store(row);
                }
            }
            RadialKernel::Multiscale => {
                let (to_wide, to_narrow) = if self.slope { (0.5, 2.0) } else { (1.0, 1.0) };
                for row in tile.iter_mut() {
                    let wide = (Lanes::load(simd, row) * (rate / 2.0)).exp2();
                    let middle = wide * wide;
                    (wide.scale_add(to_wide, (middle * middle).scale_add(to_narrow, middle)) * (1.0 / 3.0)).store(row);
                }
            }
            RadialKernel::Imq => {
                let one = Lanes::splat(simd, 1.0);
                for row in tile.iter_mut() {
                    let k = one / Lanes::load(simd, row).scale_add(self.inverse_bandwidth, one).sqrt();
                    (if self.slope { k * k * k } else { k }).store(row);
                }
            }
        }
        if diagonal {
            for (r, row) in tile.iter_mut().enumerate() {
                row.0[r] = 0.0;
            }
        }
    }
}

/// Zeroes the weights of a last panel's spare lanes, whose distances may be anything.
#[inline(always)]
fn mask_spare(tile: &mut Tile, filled: usize) {
    tile[filled..].fill(Row::ZERO);
}

#[derive(Default)]
pub(super) struct KernelSum {
    weights: Vec<Tile>,
    /// The sums of each band of panels. The schedule never lets two tasks meet at a lock.
    bands: Vec<Mutex<Vec<Row>>>,
}

impl KernelSum {
    /// `median` has just measured `x`. The spare lanes of `source` are zero.
    pub fn run(
        &mut self,
        level: Level,
        x: &Panels,
        median: &Median,
        weight: Weight,
        source: &Panels,
        sums: &mut Panels,
    ) {
        sums.reshape(x.len, source.dim);
        if x.len <= MEDIAN_PARTICLES {
            self.stored(level, median, weight, source, sums);
        } else {
            self.streamed(level, x, weight, source, sums);
        }
    }

    /// Reuses the median's distances, and shares the product between threads by coordinate too.
    fn stored(&mut self, level: Level, median: &Median, weight: Weight, source: &Panels, sums: &mut Panels) {
        let n = source.n_panels();
        self.weights.resize(n * n, [Row::ZERO; WIDTH]);
        each_chunk(&mut self.weights, 1, n * n * WIDTH * 12, &|index, tile| {
            let (i, j) = (index / n, index % n);
            dispatch!(level, simd => {
                if i <= j { tile[0] = *median.distances(i, j) } else { transpose(simd, median.distances(j, i), &mut tile[0]) }
                weight.apply(simd, &mut tile[0], i == j);
            });
            mask_spare(&mut tile[0], source.filled(j));
        });
        sums.each_span(n * WIDTH, |i, first, rows| {
            rows.fill(Row::ZERO);
            for j in 0..n {
                dispatch!(level, simd => add_by_rows(simd, &source.panel(j)[first..], &self.weights[i * n + j], rows));
            }
        });
    }

    /// Computes each tile of weights once and uses it for both of its panels.
    ///
    /// In round r, band a meets band r - a (mod the band count): a round's pairs are disjoint, and
    /// every sum is added in one order whatever the number of threads.
    fn streamed(&mut self, level: Level, x: &Panels, weight: Weight, source: &Panels, sums: &mut Panels) {
        let n = x.n_panels();
        let per_band = n.div_ceil(MAX_BANDS).max(4);
        let n_bands = n.div_ceil(per_band);
        let panels = |band: usize| band * per_band..((band + 1) * per_band).min(n);
        let width = source.dim;
        self.bands.resize_with(n_bands, Mutex::default);
        let lock = |band: usize| self.bands[band].lock().expect("no task panics");
        for band in 0..n_bands {
            let mut rows = lock(band);
            rows.clear();
            rows.resize(panels(band).len() * width, Row::ZERO);
        }
        let meet = |a: usize, b: usize| {
            let (mut own, mut other) = (lock(a), (a < b).then(|| lock(b)));
            let mut tiles = [[Row::ZERO; WIDTH]; 2];
            for (at_i, i) in panels(a).enumerate() {
                for (at_j, j) in panels(b).enumerate().filter(|&(_, j)| i <= j) {
                    let (head, tail) = own.split_at_mut((at_i + 1) * width);
                    let sums_j = match &mut other {
                        Some(other) => Some(&mut other[at_j * width..][..width]),
                        None => (i < j).then(|| &mut tail[(at_j - at_i - 1) * width..][..width]),
                    };
                    let pair = Pair { x, source, weight, i, j };
                    dispatch!(level, simd => pair.add(simd, &mut tiles, &mut head[at_i * width..], sums_j));
                }
            }
        };
        rayon::scope(|_| {
            for round in 0..n_bands {
                each_chunk(&mut [(); MAX_BANDS][..n_bands], 1, PARALLEL_COST, &|a, _| {
                    let b = (round + n_bands - a) % n_bands;
                    // Either end may take a pair; alternating spreads the pairs evenly over the range.
                    let (low, high) = (a.min(b), a.max(b));
                    if a == if low % 2 == 0 { low } else { high } {
                        meet(low, high);
                    }
                });
            }
        });
        for (band, rows) in sums.rows.chunks_mut(per_band * width).enumerate() {
            rows.copy_from_slice(&lock(band));
        }
    }
}

const MAX_BANDS: usize = 64;

/// Two panels, i <= j.
#[derive(Clone, Copy)]
struct Pair<'a> {
    x: &'a Panels,
    source: &'a Panels,
    weight: Weight,
    i: usize,
    j: usize,
}

impl Pair<'_> {
    #[inline(always)]
    fn add<S: Simd>(self, simd: S, tiles: &mut [Tile; 2], sums_i: &mut [Row], sums_j: Option<&mut [Row]>) {
        let [weights, mirrored] = tiles;
        squared_distances(simd, self.x.panel(self.j), self.x.panel(self.i), weights);
        self.weight.apply(simd, weights, self.i == self.j);
        mask_spare(weights, self.x.filled(self.j));
        add_by_rows(simd, self.source.panel(self.j), weights, sums_i);
        if let Some(sums_j) = sums_j {
            transpose(simd, weights, mirrored);
            add_by_rows(simd, self.source.panel(self.i), mirrored, sums_j);
        }
    }
}

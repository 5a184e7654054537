//! Sparse products with 32 particles. Both directions gather, since a store costs twice a load, and
//! both advance four sums at once, so that none waits on another.

use fearless_simd::prelude::*;

use super::lanes::{BAND, Band, Lanes, Row};
use crate::formula::Rows;

const QUAD: usize = 4;

/// The next entry of each of four lines. A line that has ended is padded with zeros.
#[derive(Clone, Copy, Default)]
struct Entries<I> {
    indices: [I; QUAD],
    values: [f32; QUAD],
}

#[inline(always)]
fn sum_lines<S: Simd, I: Copy>(
    simd: S,
    entries: &[Entries<I>],
    rows: &[Row],
    at: impl Fn(I) -> usize,
) -> [Lanes<S>; QUAD] {
    let mut sums = [Lanes::splat(simd, 0.0); QUAD];
    for entries in entries {
        for (line, sum) in sums.iter_mut().enumerate() {
            *sum = Lanes::load(simd, &rows[at(entries.indices[line])]).scale_add(entries.values[line], *sum);
        }
    }
    sums
}

/// The matrix by rows, in the given order.
pub(super) struct ByRows {
    starts: Vec<usize>,
    entries: Vec<Entries<u32>>,
}

impl ByRows {
    pub fn new(rows: &Rows, order: &[u32]) -> Self {
        let (mut starts, mut total) = (vec![0], 0);
        for quad in order.chunks(QUAD) {
            total += quad.iter().map(|&i| rows.row(i as usize).0.len()).max().unwrap_or(0);
            starts.push(total);
        }
        starts.resize(order.len().next_multiple_of(BAND) / QUAD + 1, total);
        let mut entries = vec![Entries::default(); total];
        for (at, &i) in order.iter().enumerate() {
            let (columns, values) = rows.row(i as usize);
            for (entries, (&column, &value)) in entries[starts[at / QUAD]..].iter_mut().zip(columns.iter().zip(values))
            {
                (entries.indices[at % QUAD], entries.values[at % QUAD]) = (column, value as f32);
            }
        }
        Self { starts, entries }
    }

    #[inline(always)]
    pub fn forward<S: Simd>(&self, simd: S, band: usize, weights: &[Row], mut take: impl FnMut(usize, Lanes<S>)) {
        for (quad, span) in self.starts[band * BAND / QUAD..][..=BAND / QUAD].windows(2).enumerate() {
            let sums = sum_lines(simd, &self.entries[span[0]..span[1]], weights, |column| column as usize);
            for (line, sum) in sums.into_iter().enumerate() {
                take(quad * QUAD + line, sum);
            }
        }
    }

    /// With their padding.
    pub fn entries_before(&self, band: usize) -> usize {
        QUAD * self.starts[band * BAND / QUAD]
    }
}

/// Each band of the matrix by columns, the longest first.
pub(super) struct ByColumns {
    /// Where each band starts in `quads` and in `entries`.
    starts: Vec<(usize, usize)>,
    /// Four columns, and the length of the longest.
    quads: Vec<([u32; QUAD], u32)>,
    entries: Vec<Entries<u8>>,
}

impl ByColumns {
    pub fn new(rows: &Rows, order: &[u32]) -> Self {
        let mut packed = Self { starts: vec![(0, 0)], quads: Vec::new(), entries: Vec::new() };
        // For each column: first its count in the band, then its next free slot.
        let mut slots = vec![0; rows.n_features()];
        let mut present: Vec<u32> = Vec::new();
        for band in order.chunks(BAND) {
            for &j in band.iter().flat_map(|&i| rows.row(i as usize).0) {
                if slots[j as usize] == 0 {
                    present.push(j);
                }
                slots[j as usize] += 1;
            }
            present.sort_unstable_by_key(|&j| (usize::MAX - slots[j as usize], j));
            for quad in present.chunks(QUAD) {
                let (first, longest) = (packed.entries.len(), slots[quad[0] as usize]);
                packed.quads.push((std::array::from_fn(|line| quad[line % quad.len()]), longest as u32));
                packed.entries.resize(first + longest, Entries::default());
                quad.iter().enumerate().for_each(|(line, &j)| slots[j as usize] = first * QUAD + line);
            }
            for (r, (columns, values)) in band.iter().map(|&i| rows.row(i as usize)).enumerate() {
                for (&j, &value) in columns.iter().zip(values) {
                    let slot = &mut slots[j as usize];
                    let entries = &mut packed.entries[*slot / QUAD];
                    (entries.indices[*slot % QUAD], entries.values[*slot % QUAD]) = (r as u8, value as f32);
                    *slot += QUAD;
                }
            }
            present.drain(..).for_each(|j| slots[j as usize] = 0);
            packed.starts.push((packed.quads.len(), packed.entries.len()));
        }
        packed
    }

    #[inline(always)]
    pub fn backward<S: Simd>(&self, simd: S, band: usize, residuals: &Band, gradient: &mut [Row]) {
        let mut rest = &self.entries[self.starts[band].1..];
        for &(columns, length) in &self.quads[self.starts[band].0..self.starts[band + 1].0] {
            let entries;
            (entries, rest) = rest.split_at(length as usize);
            for (sum, column) in sum_lines(simd, entries, residuals, |r| usize::from(r) % BAND).iter().zip(columns) {
                sum.add_to(&mut gradient[column as usize]);
            }
        }
    }
}

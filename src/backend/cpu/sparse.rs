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

/// For `U` products at once, and so for `QUAD / U` of the lines, from the `first`. Each line's sums are adjacent.
#[inline(always)]
fn sum_lines<S: Simd, I: Copy, const U: usize>(
    (entries, first): (&[Entries<I>], usize),
    rows: [&[Row]; U],
    at: impl Fn(I) -> usize,
    starts: [Lanes<S>; U],
) -> [Lanes<S>; QUAD] {
    let mut sums = [starts[0]; QUAD];
    for k in 0..QUAD {
        sums[k] = starts[k % U];
    }
    for entries in entries {
        for k in 0..QUAD {
            let (index, value) = (at(entries.indices[first + k / U]), entries.values[first + k / U]);
            sums[k] = sums[k].add_product(&rows[k % U][index], value);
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
    pub fn forward<S: Simd, const U: usize>(
        &self,
        band: usize,
        weights: [&[Row]; U],
        biases: [Lanes<S>; U],
        mut take: impl FnMut(usize, &[Lanes<S>; U]),
    ) {
        for (quad, span) in self.starts[band * BAND / QUAD..][..=BAND / QUAD].windows(2).enumerate() {
            for part in 0..U {
                let lines = (&self.entries[span[0]..span[1]], part * QUAD / U);
                let sums = sum_lines(lines, weights, |column| column as usize, biases);
                for (line, sums) in sums.as_chunks().0.iter().enumerate() {
                    take(quad * QUAD + lines.1 + line, sums);
                }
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
    pub fn backward<S: Simd, const U: usize>(
        &self,
        simd: S,
        band: usize,
        residuals: [&Band; U],
        gradients: [&mut [Row]; U],
    ) {
        let (mut rest, residuals) = (&self.entries[self.starts[band].1..], residuals.map(Band::as_slice));
        for (columns, length) in &self.quads[self.starts[band].0..self.starts[band + 1].0] {
            let entries;
            (entries, rest) = rest.split_at(*length as usize);
            for part in 0..U {
                let (first, zeros) = (part * QUAD / U, [Lanes::splat(simd, 0.0); U]);
                let sums = sum_lines((entries, first), residuals, |r| usize::from(r) % BAND, zeros);
                for (k, sum) in sums.iter().enumerate() {
                    sum.add_to(&mut gradients[k % U][columns[first + k / U] as usize]);
                }
            }
        }
    }
}

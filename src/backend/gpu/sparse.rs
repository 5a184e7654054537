//! Sparse matrices on the device, cut into pieces of bounded length.

use super::device::{Device, Work};
use super::memory::{Buffer, Scratch};
use super::stages::{Entry, Piece, Sparse};
use super::tuning::quads_per_thread;
use crate::error::Result;

/// A linear map between rows of quads. Where a sum is longer than one piece, further levels add up
/// the pieces, so that one huge group or column costs no more time than many small ones.
pub(super) struct SparseMap {
    levels: Vec<Level>,
}

struct Level {
    pieces: Buffer,
    entries: Buffer,
    n_pieces: usize,
    n_entries: usize,
}

impl SparseMap {
    /// Each of `sums` gives one output row from a run of `entries`. Other output rows are left alone.
    pub fn new(device: &mut Device, mut sums: Vec<Piece>, mut entries: Vec<Entry>) -> Result<Self> {
        let longest = device.tuning.max_piece as u32;
        let mut levels = Vec::new();
        while sums.iter().any(|sum| sum.end - sum.begin > longest) {
            let mut pieces = Vec::new();
            for sum in &mut sums {
                let first = pieces.len() as u32;
                for begin in (sum.begin..sum.end).step_by(longest as usize) {
                    pieces.push(Piece { begin, end: sum.end.min(begin + longest), out_row: pieces.len() as u32 });
                }
                (sum.begin, sum.end) = (first, pieces.len() as u32);
            }
            levels.push(Level::new(device, &pieces, &entries)?);
            entries = (0..pieces.len() as u32).map(|row| Entry { row, value: 1.0 }).collect();
        }
        levels.push(Level::new(device, &sums, &entries)?);
        Ok(Self { levels })
    }

    /// The most rows of scratch space that `apply` needs.
    pub fn scratch_rows(&self) -> usize {
        self.levels[..self.levels.len() - 1].first().map_or(0, |level| level.n_pieces)
    }

    /// Maps `dense` to `out`, or with `add` adds to it. The rows of both are `quads` wide.
    pub fn apply(&self, device: &mut Device, dense: &Buffer, quads: usize, out: &Buffer, add: bool) -> Result<()> {
        let served = quads_per_thread(quads, 1, device.tuning.sparse_quads);
        let mut from = dense.clone();
        for (index, level) in self.levels.iter().enumerate() {
            let last = index + 1 == self.levels.len();
            let to =
                if last { out.clone() } else { device.scratch(Scratch::Tree(index % 2), level.n_pieces * quads)? };
            let params = Sparse { quads: quads as u32, add: (add && last).into() };
            let length = level.n_entries / level.n_pieces.max(1) + 2;
            let work = Work::moving(level.n_pieces * quads.div_ceil(served), length * served);
            device.run(params, &[served], &[&level.pieces, &level.entries, &from, &to], work)?;
            from = to;
        }
        Ok(())
    }
}

impl Level {
    fn new(device: &mut Device, pieces: &[Piece], entries: &[Entry]) -> Result<Self> {
        Ok(Self {
            pieces: device.buffer_of(pieces)?,
            entries: device.buffer_of(entries)?,
            n_pieces: pieces.len(),
            n_entries: entries.len(),
        })
    }
}

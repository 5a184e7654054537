//! Sparse matrices on the device, cut into pieces of bounded length.

use super::device::{Device, Work};
use super::memory::{Buffer, Scratch};
use super::shaders::{Entry, Piece, Sparse};
use super::tuning::quads_per_thread;
use crate::error::Result;

/// Threads in lockstep wait for the longest piece, so each run of this many is sorted by length.
const NEIGHBOURS: usize = 256;

/// A linear map between rows of quads. Where a sum is longer than one piece, further levels add up
/// the pieces, so that one huge group or column costs no more time than many small ones.
pub(super) struct SparseMap {
    levels: Vec<Level>,
}

/// The options and first bindings of a shader that gathers, its threads for a piece, and the quads that each moves.
pub(super) struct Gathering<'a> {
    pub variant: [usize; 2],
    pub buffers: [&'a Buffer; 3],
    pub tiles: usize,
    pub moved: usize,
}

pub(super) struct Level {
    pieces: Buffer,
    /// Of entries. A row's number is held as an f32, as an image needs it.
    pairs: Buffer,
    n_pieces: usize,
    n_pairs: usize,
    /// The entries name no row from here on.
    dense_rows: usize,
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
            // Threads that run together then gather from one stretch of rows, which stays in cache.
            pieces.sort_by_cached_key(|piece| entries[piece.begin as usize].row);
            levels.push(Level::new(device, &mut pieces, &entries)?);
            entries = (0..pieces.len() as u32).map(|row| Entry { row, value: 1.0 }).collect();
        }
        levels.push(Level::new(device, &mut sums, &entries)?);
        Ok(Self { levels })
    }

    /// `None` if some sum is longer than a piece.
    pub fn only_level(&self) -> Option<&Level> {
        self.levels.first().filter(|_| self.levels.len() == 1)
    }

    /// What `apply` reads together with its input.
    pub fn entries(&self) -> &Buffer {
        &self.levels[0].pairs
    }

    /// The most rows of scratch space that `apply` needs.
    pub fn scratch_rows(&self) -> usize {
        self.levels[..self.levels.len() - 1].first().map_or(0, |level| level.n_pieces)
    }

    /// Maps `dense` to `out`, or with `add` adds to it. The rows of both are `quads` wide.
    pub fn apply(&self, device: &mut Device, dense: &Buffer, quads: usize, out: &Buffer, add: bool) -> Result<()> {
        let mut from = dense.clone();
        for (index, level) in self.levels.iter().enumerate() {
            let last = index + 1 == self.levels.len();
            let to =
                if last { out.clone() } else { device.scratch(Scratch::Tree(index % 2), level.n_pieces * quads)? };
            level.apply(device, &from, quads, &to, add && last)?;
            from = to;
        }
        Ok(())
    }
}

impl Level {
    fn new(device: &mut Device, pieces: &mut [Piece], entries: &[Entry]) -> Result<Self> {
        let dense_rows = entries.iter().map(|entry| entry.row as usize).max().unwrap_or(0) + 1;
        assert!(dense_rows <= 1 << f32::MANTISSA_DIGITS, "limits on shards and on dimensions keep rows exact in f32");
        pieces.chunks_mut(NEIGHBOURS).for_each(|near| near.sort_by_key(|piece| piece.end - piece.begin));
        let mut pairs = Vec::with_capacity((entries.len() + pieces.len()) / 2);
        for piece in pieces.iter_mut() {
            // A last entry on its own is paired with itself at no weight.
            let pair = |two: &[Entry]| {
                let second = two.get(1).copied().unwrap_or(Entry { value: 0.0, ..two[0] });
                [two[0].row as f32, two[0].value, second.row as f32, second.value]
            };
            let begin = pairs.len() as u32;
            pairs.extend(entries[piece.begin as usize..piece.end as usize].chunks(2).map(pair));
            (piece.begin, piece.end) = (begin, pairs.len() as u32);
        }
        let (n_pieces, n_pairs) = (pieces.len(), pairs.len());
        Ok(Self { pieces: device.buffer_of(pieces)?, pairs: device.buffer_of(&pairs)?, n_pieces, n_pairs, dense_rows })
    }

    /// Prepares a shader built on `shaders/shared/gather.wgsl`, which may also use images of `others`.
    pub fn gathering<'a>(
        &'a self,
        device: &mut Device,
        (dense, quads): (&'a Buffer, usize),
        others: &[&Buffer],
    ) -> Result<Gathering<'a>> {
        let served = quads_per_thread(quads, 1, device.tuning.sparse_quads);
        // An image repays its copy where each row is gathered several times.
        let images = (self.n_pairs >= 2 * self.dense_rows || dense.has_image())
            && device.takes_images([&self.pairs, dense].into_iter().chain(others.iter().copied()))
            && device.mirror(&self.pairs, self.n_pairs)?
            && device.mirror(dense, self.dense_rows * quads)?;
        Ok(Gathering {
            variant: [served, images.into()],
            buffers: [&self.pieces, &self.pairs, dense],
            tiles: quads.div_ceil(served),
            moved: (2 * self.n_pairs / self.n_pieces.max(1) + 2) * served,
        })
    }

    fn apply(&self, device: &mut Device, dense: &Buffer, quads: usize, out: &Buffer, add: bool) -> Result<()> {
        let Gathering { variant, buffers, tiles, moved } = self.gathering(device, (dense, quads), &[])?;
        let params = Sparse { quads: quads as u32, add: add.into() };
        device.run(params, &variant, &[&buffers[..], &[out]].concat(), Work::moving(self.n_pieces * tiles, moved))
    }
}

/// The transpose, by counting sort, without its empty columns.
pub(super) fn transposed(rows: &[Piece], entries: &[Entry], n_columns: usize) -> (Vec<Piece>, Vec<Entry>) {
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

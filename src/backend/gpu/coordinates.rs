//! Uploads some coordinates of a block, and leaves the others as they are.

use std::ops::Range;

use super::device::Device;
use super::memory::{Points, Scratch};
use super::sums::Output;
use crate::error::Result;
use crate::particles::Particles;

/// Each range that is not empty, with its first row where they lie one after another.
fn packed(ranges: &[Range<usize>]) -> impl Iterator<Item = (&Range<usize>, usize)> {
    let filled = ranges.iter().filter(|range| !range.is_empty());
    filled.scan(0, |next, range| Some((range, std::mem::replace(next, *next + range.len()))))
}

impl Device {
    pub fn upload_coordinates(&mut self, out: &Points, ranges: &[Range<usize>], values: &Particles) -> Result<()> {
        if values.dim() == 0 {
            return Ok(());
        }
        let some = self.scratch_points(Scratch::Results, out.len, values.dim())?;
        self.upload(&some, values)?;
        packed(ranges).try_for_each(|(range, row)| {
            self.copy(some.view().at(row, 0), Output::new(out.view().at(range.start, 0), range.len(), out.quads()))
        })
    }
}

//! Sums in a fixed order: trees and tiled products.

use super::device::{Device, Work};
use super::memory::{Buffer, Points, Scratch, View};
use super::shaders::{Fold, PRODUCT, Shader, Tile};
use super::tuning::{TILE_QUADS, quads_per_thread};
use crate::error::Result;

/// Parts that one thread adds at each level of a tree.
const FAN: usize = 32;

/// Where a matrix of `rows` x `quads` goes, and whether it is added to what is there.
#[derive(Clone, Copy)]
pub(super) struct Output<'a> {
    pub view: View<'a>,
    pub rows: usize,
    pub quads: usize,
    pub add: bool,
}

impl<'a> Output<'a> {
    pub fn new(view: View<'a>, rows: usize, quads: usize) -> Self {
        Self { view, rows, quads, add: false }
    }

    pub fn adding(self) -> Self {
        Self { add: true, ..self }
    }
}

impl Device {
    /// Writes one matrix for every `fan` of the `parts`, which lie one under another.
    fn fold(&mut self, from: View, parts: usize, fan: usize, out: Output) -> Result<()> {
        let params = Fold {
            rows: out.rows as u32,
            quads: out.quads as u32,
            parts: parts as u32,
            fan: fan as u32,
            in_offset: from.offset as u32,
            in_stride: from.stride as u32,
            out_offset: out.view.offset as u32,
            out_stride: out.view.stride as u32,
            add: out.add.into(),
        };
        let threads = parts.div_ceil(fan).max(1) * out.rows * out.quads;
        self.run(params, &[], &[from.buffer, out.view.buffer], Work::moving(threads, parts.min(fan) + 1))
    }

    /// Adds up `parts` matrices that lie one under another.
    pub fn total(&mut self, from: View, parts: usize, out: Output) -> Result<()> {
        self.total_from_level(from, parts, out, 0)
    }

    fn total_from_level(&mut self, from: View, parts: usize, out: Output, level: usize) -> Result<()> {
        if parts <= FAN {
            return self.fold(from, parts, FAN, out);
        }
        let groups = parts.div_ceil(FAN);
        let buffer = self.scratch(Scratch::Tree(level % 2), groups * out.rows * out.quads)?;
        let inner = View::new(&buffer, out.quads);
        self.fold(from, parts, FAN, Output::new(inner, out.rows, out.quads))?;
        self.total_from_level(inner, groups, out, level + 1)
    }

    pub fn copy(&mut self, from: View, out: Output) -> Result<()> {
        self.total(from, 1, out)
    }

    pub fn clear(&mut self, out: &Points) -> Result<()> {
        let unread = self.status()?;
        self.total(View::new(&unread, 0), 0, Output::new(out.view(), out.dim, out.quads()))
    }

    /// Has `shader` write `splits` partial matrices, one under another, and adds them up.
    pub fn split_sum(
        &mut self,
        splits: usize,
        out: Output,
        shader: impl FnOnce(&mut Self, View) -> Result<()>,
    ) -> Result<()> {
        if splits == 1 && !out.add {
            return shader(self, out.view);
        }
        let buffer = self.scratch(Scratch::Splits, splits * out.rows * out.quads)?;
        let partial = View::new(&buffer, out.quads);
        shader(self, partial)?;
        self.total(partial, splits, out)
    }

    /// out[m][n] = the sum over k < `depth` of a[k][m] b[k][n].
    pub fn product(&mut self, a: View, b: View, depth: usize, out: Output) -> Result<()> {
        self.tiled(PRODUCT, &[a.buffer, b.buffer], [a, b], depth, out, TILE_QUADS)
    }

    /// Runs a shader built on `shaders/shared/tile.wgsl`, with at most `tile_quads` on a side of a tile.
    pub fn tiled(
        &mut self,
        shader: &Shader,
        inputs: &[&Buffer],
        [a, b]: [View; 2],
        depth: usize,
        out: Output,
        tile_quads: usize,
    ) -> Result<()> {
        let (tuning, side) = (self.tuning, self.tuning.team_side());
        let sides = [out.rows.div_ceil(4), out.quads];
        let worthwhile = depth >= 8 && 4 * out.rows * out.quads * depth >= tuning.min_tiled_terms;
        let [m, n] = sides.map(|quads| quads_per_thread(quads, side, if worthwhile { tile_quads } else { 1 }));
        let mut mirror = |side: View| self.mirror(side.buffer, side.at(depth, 0).offset);
        let images = worthwhile && mirror(a)? && mirror(b)?;
        let [staged, rolled, images] = [tuning.staged, tuning.staged && tuning.rolled, images].map(usize::from);
        let pipeline = self.context.pipeline(shader, &[m, n, staged, rolled, images])?;
        let threads = sides[0].div_ceil(side * m) * sides[1].div_ceil(side * n) * side * side;
        let run = tuning.split_run(depth, threads, 32).next_multiple_of(side);

        // Splits whose partial sums would not fit in scratch space go in further rounds.
        let round = run * (tuning.scratch_quads() / (out.rows * out.quads)).max(1);
        for first in (0..depth.max(1)).step_by(round) {
            let depth = round.min(depth - first);
            let splits = depth.div_ceil(run).max(1);
            self.split_sum(splits, Output { add: out.add || first > 0, ..out }, |device, partial| {
                let params = Tile {
                    rows: out.rows as u32,
                    quads: out.quads as u32,
                    depth: depth as u32,
                    run: run as u32,
                    a_offset: a.at(first, 0).offset as u32,
                    a_stride: a.stride as u32,
                    b_offset: b.at(first, 0).offset as u32,
                    b_stride: b.stride as u32,
                    out_offset: partial.offset as u32,
                    out_stride: partial.stride as u32,
                };
                let work = Work { threads: threads * splits, each: 48 * m * n * (run + 10) };
                device.dispatch(&pipeline, bytemuck::bytes_of(&params), &[inputs, &[partial.buffer]].concat(), work)
            })?;
        }
        Ok(())
    }
}

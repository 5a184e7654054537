//! Sums in a fixed order: trees and tiled products.

use super::device::{Device, Work};
use super::memory::{Buffer, Points, Scratch, View};
use super::shaders::{Fold, PRODUCT, Shader, Tile};
use super::tuning::quads_per_thread;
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

/// How the threads of a shader built on `shaders/shared/tile.wgsl` share its output.
#[derive(Clone, Copy)]
pub(super) struct Tiling {
    /// Down and across each thread's tile.
    quads: [usize; 2],
    threads: usize,
    /// The terms in one split.
    pub run: usize,
    /// Whether the sum is large enough for big tiles and for images.
    pub is_large: bool,
}

impl Tile {
    pub fn new([a, b]: [View; 2], depth: usize, tiling: Tiling, out: Output) -> Self {
        Self {
            rows: out.rows as u32,
            quads: out.quads as u32,
            depth: depth as u32,
            run: tiling.run as u32,
            a_offset: a.offset as u32,
            a_stride: a.stride as u32,
            b_offset: b.offset as u32,
            b_stride: b.stride as u32,
            out_offset: out.view.offset as u32,
            out_stride: out.view.stride as u32,
            ..Self::default()
        }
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
        self.tiled(PRODUCT, &[a.buffer, b.buffer], [a, b], depth, out, self.tuning.tile_quads)
    }

    /// With at most `tile_quads` in a thread's tile.
    pub fn tiling(&self, depth: usize, out: Output, tile_quads: [usize; 2]) -> Tiling {
        let (tuning, side, sides) = (self.tuning, self.tuning.team_side(), [out.rows.div_ceil(4), out.quads]);
        let is_large = depth >= 8 && 4 * out.rows * out.quads * depth >= tuning.min_tiled_terms;
        let quads = [0, 1].map(|at| quads_per_thread(sides[at], side, if is_large { tile_quads[at] } else { 1 }));
        let threads = sides[0].div_ceil(side * quads[0]) * sides[1].div_ceil(side * quads[1]) * side * side;
        Tiling { quads, threads, run: tuning.split_run(depth, threads, 32).next_multiple_of(side), is_large }
    }

    /// One dispatch of such a shader. `variant` has its options from IMAGES on.
    pub fn run_tiles(
        &mut self,
        (shader, variant): (&Shader, &[usize]),
        Tiling { quads: [m, n], threads, run, .. }: Tiling,
        params: Tile,
        buffers: &[&Buffer],
    ) -> Result<()> {
        let shape = [m, n, self.tuning.staged.into(), (self.tuning.staged && self.tuning.rolled).into()];
        let pipeline = self.context.pipeline(shader, &[&shape, variant].concat())?;
        let splits = (params.depth as usize).div_ceil(run).max(1);
        let work = Work { threads: threads * splits, each: 48 * m * n * (run + 10) };
        self.dispatch(&pipeline, bytemuck::bytes_of(&params), buffers, work)
    }

    /// Runs such a shader over any depth.
    pub fn tiled(
        &mut self,
        shader: &Shader,
        inputs: &[&Buffer],
        [a, b]: [View; 2],
        depth: usize,
        out: Output,
        tile_quads: [usize; 2],
    ) -> Result<()> {
        let tiling = self.tiling(depth, out, tile_quads);
        let mut mirror = |side: View| self.mirror(side.buffer, side.at(depth, 0).offset);
        let images = (tiling.is_large || b.buffer.is_image_alone()) && mirror(a)? && mirror(b)?;

        // Splits whose partial sums would not fit in scratch space go in further rounds.
        let round = tiling.run * (self.tuning.scratch_quads() / (out.rows * out.quads)).max(1);
        for first in (0..depth.max(1)).step_by(round) {
            let depth = round.min(depth - first);
            let splits = depth.div_ceil(tiling.run).max(1);
            self.split_sum(splits, Output { add: out.add || first > 0, ..out }, |device, view| {
                let params = Tile::new([a.at(first, 0), b.at(first, 0)], depth, tiling, Output { view, ..out });
                device.run_tiles((shader, &[images.into()]), tiling, params, &[inputs, &[view.buffer]].concat())
            })?;
        }
        Ok(())
    }
}

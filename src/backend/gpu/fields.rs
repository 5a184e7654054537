//! The bandwidth, the SVGD velocity and the kernel Stein discrepancy.
//!
//! Up to `FUSED_DIM` dimensions one shader does all the work for a pair. Above, the sums are matrix
//! products over strips of the kernel matrix, each a bounded number of columns wide.

use super::device::{Device, Work};
use super::memory::{Buffer, Points, QUAD_BYTES, Scratch, View};
use super::shaders::{
    FieldFinish, KsdStrip, Median, PAIR_DISTANCES, PAIR_STEIN, PAIR_WEIGHTS, Pack, PairFused, PairKernel, Tile,
};
use super::sums::Output;
use super::tuning::{WORKGROUP, quads_per_thread};
use crate::backend::RadialKernel;
use crate::backend::{KernelRule, MEDIAN_PARTICLES, MIN_MEDIAN};
use crate::error::Result;

const FUSED_DIM: usize = 4;
const MEDIAN_WORKGROUP: usize = 256;
/// Up to this many particles, four more dispatches cost the median more than they save.
const ONE_WORKGROUP_MEDIAN: usize = 160;
/// The size of `Tally` in `shaders/median.wgsl`.
pub(super) const TALLY_BYTES: usize = 4 * (4 * MEDIAN_WORKGROUP + 10);

/// `PART` in `shaders/pair_fused.wgsl`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Part {
    Drift,
    Repulsion,
    Both,
    Stein,
}

/// One sum over all pairs of particles. For the repulsion, `score` is not read.
#[derive(Clone, Copy)]
pub(super) struct Pairs<'a> {
    pub x: &'a Points,
    pub score: &'a Points,
    pub part: Part,
    pub rule: KernelRule,
}

impl Pairs<'_> {
    /// `KERNEL` in `shaders/shared/kernel.wgsl`.
    fn kernel(&self) -> usize {
        match self.rule.kernel {
            RadialKernel::Rbf => 0,
            RadialKernel::Multiscale => 1,
            RadialKernel::Imq => 2,
        }
    }

    /// `layers` in `shaders/shared/layers.wgsl`. For rbf the slope equals the kernel, so one product serves both parts.
    /// Other kernels stack the two along the summed index.
    fn layers(&self) -> u32 {
        match self.part {
            Part::Repulsion => 1,
            Part::Both if self.rule.kernel != RadialKernel::Rbf => 2,
            _ => 0,
        }
    }

    fn inverse_scale(&self) -> f32 {
        self.rule.scale.recip() as f32
    }
}

pub(super) struct Fields {
    /// The latest median and its inverse.
    median: Buffer,
    tally: Buffer,
    /// The particle count that the subsample was last chosen for, and its indices.
    subsample: Option<(usize, Buffer)>,
}

impl Fields {
    pub fn new(device: &mut Device) -> Result<Self> {
        Ok(Self { median: device.buffer(QUAD_BYTES)?, tally: device.buffer(TALLY_BYTES)?, subsample: None })
    }

    pub fn median(&mut self, device: &mut Device, x: &Points) -> Result<f64> {
        self.find_median(device, x, 0)?;
        Ok(device.read(&self.median, 1)?[0].into())
    }

    /// Leaves the median on the device. Returns the strip, of at least `room` quads, with the distances it used.
    fn find_median(&mut self, device: &mut Device, x: &Points, room: usize) -> Result<Buffer> {
        let sample = if x.len > MEDIAN_PARTICLES { &self.subsample(device, x)? } else { x };
        let strip = device.scratch(Scratch::Matrix, room.max(sample.len * sample.quads()))?;
        distances(device, sample, 0, sample.quads(), &strip)?;
        // A workgroup takes sixteen rows at a time.
        let workgroups = sample.len.div_ceil(16).min(device.tuning.fill_threads / MEDIAN_WORKGROUP);
        let mut shaders = |first_stage, last_stage, workgroups: usize| {
            let params =
                Median { n_particles: sample.len as u32, min_median: MIN_MEDIAN as f32, first_stage, last_stage };
            let threads = workgroups * MEDIAN_WORKGROUP;
            let work = Work::moving(threads, sample.len * sample.quads() / threads + 1);
            device.run(params, &[MEDIAN_WORKGROUP], &[&strip, &self.tally, &self.median], work)
        };
        if sample.len <= ONE_WORKGROUP_MEDIAN {
            shaders(0, 4, 1)?;
        } else {
            (0..4).try_for_each(|shader| shaders(shader, shader, workgroups))?;
            shaders(4, 4, 1)?;
        }
        Ok(strip)
    }

    fn subsample(&mut self, device: &mut Device, x: &Points) -> Result<Points> {
        let places = match self.subsample.take() {
            Some((len, places)) if len == x.len => places,
            _ => device
                .buffer_of(&Vec::from_iter((0..MEDIAN_PARTICLES).map(|k| (k * x.len / MEDIAN_PARTICLES) as u32)))?,
        };
        let sample = device.scratch_points(Scratch::Sample, MEDIAN_PARTICLES, x.dim)?;
        device.gather(&sample, x, View::new(&places, sample.quads()))?;
        self.subsample = Some((x.len, places));
        Ok(sample)
    }

    pub fn field(&mut self, device: &mut Device, pairs: Pairs, out: &Points) -> Result<()> {
        let Pairs { x, score, part, .. } = pairs;
        if x.dim <= FUSED_DIM {
            return self.fused(device, pairs, out);
        }
        let (drift, repel) = (part != Part::Repulsion, part != Part::Drift);
        let layers: &[_] = if pairs.layers() == 2 { &[(true, false), (false, true)] } else { &[(drift, repel)] };
        let (n, depth) = (x.len, layers.len() * x.len);
        let (n_particles, dim, inverse_scale) = (n as u32, x.dim as u32, pairs.inverse_scale());
        let width = strip_width(device, x, depth);
        let strip = self.find_median(device, x, depth * width)?;

        let row_quads = (x.dim + 1).div_ceil(4);
        let packed = device.scratch(Scratch::Packed(0), depth * row_quads)?;
        for (layer, &(with_score, with_x)) in layers.iter().enumerate() {
            let params = Pack {
                n_particles,
                dim,
                with_score: with_score.into(),
                with_x: with_x.into(),
                last: u8::from(with_x).into(),
                inverse_scale,
                out_offset: (layer * n * row_quads) as u32,
            };
            let buffers = [&x.buffer, &score.buffer, &self.median, &packed];
            device.run(params, &[], &buffers, Work::moving(x.quads() * row_quads, 16))?;
        }

        let sums = device.scratch(Scratch::Sums, (x.dim + 1) * width)?;
        let (drift, repel) = (drift.into(), repel.into());
        for (first, width) in strips(x, width) {
            self.weights(device, pairs, first, Output::new(View::new(&strip, width), n, width), &packed)?;
            let (first_quad, quads) = (first as u32, width as u32);
            let product = Output::new(View::new(&sums, width), x.dim + 1, width);
            device.product(View::new(&packed, row_quads), View::new(&strip, width), depth, product)?;
            let params = FieldFinish { n_particles, dim, quads, first_quad, drift, repel, inverse_scale };
            let buffers = [&x.buffer, &score.buffer, &sums, &self.median, &out.buffer];
            device.run(params, &[], &buffers, Work::moving(x.dim * width, 6))?;
        }
        Ok(())
    }

    /// Fills `strip` with the kernel weights of its particles, from `first` on, for a product with `packed`.
    fn weights(&self, device: &mut Device, pairs: Pairs, first: usize, strip: Output, packed: &Buffer) -> Result<()> {
        let (x, buffer, layers, inverse_scale) = (pairs.x, strip.view.buffer, pairs.layers(), pairs.inverse_scale());
        // The median has left the distances of a few particles there.
        if x.len > MEDIAN_PARTICLES || strip.quads < x.quads() {
            let tiling = device.tiling(x.dim, strip, device.tuning.tile_quads);
            if tiling.run >= x.dim {
                let images = device.takes_images([&x.buffer, buffer, packed])
                    && device.mirror(&x.buffer, x.size())?
                    && device.mirror(buffer, 0)?;
                let params = Tile::new([x.view(), x.view().at(0, first)], x.dim, tiling, strip);
                let (shader, buffers) =
                    ((PAIR_WEIGHTS, &[images.into(), pairs.kernel()][..]), [&x.buffer, &self.median, buffer]);
                device.run_tiles(shader, tiling, Tile { layers, inverse_scale, ..params }, &buffers)?;
                if images {
                    buffer.leave_to_image();
                }
                return Ok(());
            }
            distances(device, x, first, strip.quads, buffer)?;
        }
        let params = PairKernel { quads: strip.quads as u32, first_quad: first as u32, layers, inverse_scale };
        device.run(params, &[pairs.kernel()], &[&self.median, buffer], Work::moving(x.len * strip.quads, 3))
    }

    pub fn ksd(&mut self, device: &mut Device, x: &Points, score: &Points) -> Result<f64> {
        let (n, rows) = (x.len, device.scratch_points(Scratch::Results, x.len, 1)?);
        let divisor = if x.dim <= FUSED_DIM {
            let rule = KernelRule { kernel: RadialKernel::Rbf, scale: 1.0 };
            self.fused(device, Pairs { x, score, part: Part::Stein, rule }, &rows)?;
            n as f64
        } else {
            self.stein_strips(device, x, score, &rows)?;
            n as f64 * n as f64
        };
        let square = device.download(&rows)?.values().iter().sum::<f64>() / divisor;
        // The sum is a squared norm; only rounding can take it below zero. An overflow must still show.
        Ok(if square < 0.0 && square.is_finite() { 0.0 } else { square.sqrt() })
    }

    /// Each particle's sum of the Stein kernel.
    fn stein_strips(&mut self, device: &mut Device, x: &Points, score: &Points, out: &Points) -> Result<()> {
        let (n, run, width) = (x.len, device.tuning.run, strip_width(device, x, x.len));
        let strip = self.find_median(device, x, n * width)?;
        let stein = device.scratch(Scratch::SecondMatrix, n * width)?;
        // Each operand is twice the size here.
        let tile_quads = device.tuning.tile_quads.map(|quads| quads / 2);
        for (first, width) in strips(x, width) {
            if n > MEDIAN_PARTICLES || width < x.quads() {
                distances(device, x, first, width, &strip)?;
            }
            let (inputs, sides) = ([&x.buffer, &score.buffer, &self.median], [x.view(), x.view().at(0, first)]);
            device.tiled(
                PAIR_STEIN,
                &inputs,
                sides,
                x.dim,
                Output::new(View::new(&stein, width), n, width),
                tile_quads,
            )?;
            let runs = n.div_ceil(run);
            let parts = device.scratch(Scratch::Runs, runs * width)?;
            let params = KsdStrip { n_particles: n as u32, dim: x.dim as u32, quads: width as u32, run: run as u32 };
            device.run(params, &[], &[&strip, &stein, &self.median, &parts], Work::moving(runs * width, 2 * run))?;
            device.total(View::new(&parts, width), runs, Output::new(out.view().at(0, first), 1, width))?;
        }
        Ok(())
    }

    /// Each particle's mean over all others, straight from the positions.
    fn fused(&mut self, device: &mut Device, pairs: Pairs, out: &Points) -> Result<()> {
        let (x, tuning) = (pairs.x, device.tuning);
        self.find_median(device, x, 0)?;
        let team = if tuning.staged { WORKGROUP } else { 1 };
        let most = if x.len * x.len * 8 >= tuning.min_tiled_terms { tuning.fused_quads } else { 1 };
        let owned = quads_per_thread(x.quads(), team, most);
        let threads = |quads: usize| quads.div_ceil(team * owned) * team;
        let run = tuning.split_run(x.quads(), threads(x.quads()), 4);
        let splits = x.quads().div_ceil(run);
        let width = (tuning.scratch_quads() / (splits * out.dim)).max(1).next_multiple_of(team * owned);
        let variant = [x.dim, pairs.kernel(), pairs.part as usize, owned, tuning.staged.into()];
        for (first, width) in strips(x, width) {
            device.split_sum(splits, Output::new(out.view().at(0, first), out.dim, width), |device, partial| {
                let params = PairFused {
                    n_particles: x.len as u32,
                    first_quad: first as u32,
                    quads: width as u32,
                    run: run as u32,
                    out_offset: partial.offset as u32,
                    out_stride: partial.stride as u32,
                    inverse_scale: pairs.inverse_scale(),
                };
                let work = Work { threads: threads(width) * splits, each: 16 * run * owned * (10 + 7 * x.dim) };
                device.run(params, &variant, &[&x.buffer, &pairs.score.buffer, &self.median, partial.buffer], work)
            })?;
        }
        Ok(())
    }
}

/// The quads of particles in a strip of `depth` rows: whole tiles, within scratch space if one tile fits.
fn strip_width(device: &Device, x: &Points, depth: usize) -> usize {
    let tile = device.tuning.team_side() * device.tuning.tile_quads[1];
    let tiles = (device.tuning.scratch_quads() / (depth * tile)).max(1);
    let fits = device.context.max_buffer_bytes as usize / (depth * QUAD_BYTES);
    (tiles * tile).min(x.quads()).min(fits.max(1))
}

/// Each strip's first quad and width.
fn strips(x: &Points, width: usize) -> impl Iterator<Item = (usize, usize)> {
    let quads = x.quads();
    (0..quads).step_by(width).map(move |first| (first, width.min(quads - first)))
}

/// The squared distances from every particle to those in `width` quads from `first` on.
fn distances(device: &mut Device, x: &Points, first: usize, width: usize, strip: &Buffer) -> Result<()> {
    let out = Output::new(View::new(strip, width), x.len, width);
    device.tiled(PAIR_DISTANCES, &[&x.buffer], [x.view(), x.view().at(0, first)], x.dim, out, device.tuning.tile_quads)
}

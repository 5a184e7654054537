//! Dispatches the shaders that share `shaders/shared/term.wgsl`.

use super::device::{Device, Work};
use super::memory::{Buffer, Points, Scratch, View};
use super::shaders::{Shader, TermParams};
use super::sums::Output;
use crate::backend::Dispersion;
use crate::error::Result;
use crate::model::Term;

/// One term under one block of particles.
#[derive(Clone, Copy)]
pub(super) struct TermPass {
    term: Term,
    params: TermParams,
    pub runs: usize,
}

impl TermPass {
    /// The shaders of the effects read `dispersion.coordinate` as a distance in rows, and the rest of it not at all.
    pub fn new(device: &Device, term: Term, x: &Points, dispersion: Dispersion) -> Self {
        // A group takes about 8 width³ loop iterations, which must stay well under lavapipe's cap.
        let run = device.tuning.run.min(2000 / term.width.pow(3)).max(1);
        let params = TermParams {
            quads: x.quads() as u32,
            run: run as u32,
            n_groups: term.n_groups as u32,
            first_effect: term.first_effect as u32,
            first_scale: term.first_scale as u32,
            row: dispersion.coordinate as u32,
            power: dispersion.power as f32,
            centre: dispersion.centre as f32,
        };
        Self { term, params, runs: term.n_groups.div_ceil(run) }
    }

    fn quads(&self) -> usize {
        self.params.quads as usize
    }

    pub fn run(&self, device: &mut Device, shader: &Shader, buffers: &[&Buffer]) -> Result<()> {
        let pipeline = device.context.pipeline(shader, &[self.term.width])?;
        let work = Work::moving(self.runs * self.quads(), 6 * self.params.run as usize * self.term.width.pow(2));
        device.dispatch(&pipeline, bytemuck::bytes_of(&self.params), buffers, work)
    }

    /// Room for each run's share of the scales' scores, and for one more row.
    pub fn parts(&self, device: &mut Device) -> Result<Buffer> {
        device.scratch(Scratch::Runs, self.runs * (self.term.scales().len() + 1) * self.quads())
    }

    /// Adds the runs' shares to the scales' rows of `out`, which lie `gap` further on than in the particles.
    pub fn add_scale_scores(&self, device: &mut Device, parts: &Buffer, out: &Points, gap: usize) -> Result<()> {
        let out = Output::new(out.view().at(self.term.first_scale + gap, 0), self.term.scales().len(), self.quads());
        device.total(View::new(parts, self.quads()), self.runs, out.adding())
    }
}

//! Arithmetic on whole blocks that needs no model.

use nalgebra::{DMatrix, DVector};

use super::device::{Device, Work};
use super::memory::{Points, Scratch, View};
use super::shaders::{Accumulate, Assign, Clip, Combine, ErrorNorms, Normals, Pack};
use super::sums::Output;
use crate::error::Result;

/// `KEEP` in `shaders/assign.wgsl`.
const KEEP: u32 = u32::MAX;

impl Device {
    pub fn combine(&mut self, out: &Points, terms: &[(f64, &Points)]) -> Result<()> {
        // One buffer cannot be bound for reading and for writing, so `out` has a weight of its own.
        let unread = self.status()?;
        let (mut own, mut others, mut weights, mut inputs) = (None, 0, [0.0; 3], [&unread; 3]);
        for &(weight, points) in terms {
            if points.buffer.id == out.buffer.id {
                *own.get_or_insert(0.0) += weight;
            } else {
                (weights[others], inputs[others]) = (weight as f32, &points.buffer);
                others += 1;
            }
        }
        let [a_weight, b_weight, c_weight] = weights;
        let (keep, own_weight) = (own.is_some().into(), own.unwrap_or(0.0) as f32);
        let params = Combine { others: others as u32, keep, own_weight, a_weight, b_weight, c_weight };
        self.run(
            params,
            &[],
            &[inputs[0], inputs[1], inputs[2], &out.buffer],
            Work::moving(out.size(), terms.len() + 1),
        )
    }

    pub fn accumulate(&mut self, blocks: [&Points; 4]) -> Result<()> {
        let size = blocks[0].size();
        self.run(Accumulate { size: size as u32 }, &[], &blocks.map(|block| &block.buffer), Work::moving(size, 6))
    }

    pub fn draw_normals(&mut self, key: u64, out: &Points) -> Result<()> {
        let params = Normals {
            key_low: key as u32,
            key_high: (key >> 32) as u32,
            quads: out.quads() as u32,
            dim: out.dim as u32,
        };
        self.run(params, &[], &[&out.buffer], Work::moving(out.dim.div_ceil(2) * out.quads(), 8))
    }

    pub fn assign(&mut self, out: &Points, source: &Points, from: &[Option<u32>]) -> Result<()> {
        let (Some(first), Some(last)) = (from.iter().position(Option::is_some), from.iter().rposition(Option::is_some))
        else {
            return Ok(());
        };
        let (first_quad, quads) = (first / 4, last / 4 + 1 - first / 4);
        let mut places: Vec<u32> = from[4 * first_quad..=last].iter().map(|place| place.unwrap_or(KEEP)).collect();
        places.resize(4 * quads, KEEP);
        let buffer = self.scratch(Scratch::Places, quads)?;
        self.write(&buffer, bytemuck::cast_slice(&places))?;
        self.gather(out, source, View::new(&buffer, quads).at(0, first_quad))
    }

    /// Copies particles of `source` to the `places.stride` quads of `out` from `places.offset` on.
    pub fn gather(&mut self, out: &Points, source: &Points, places: View) -> Result<()> {
        let params = Assign {
            first_quad: places.offset as u32,
            quads: places.stride as u32,
            source_stride: source.quads() as u32,
            out_stride: out.quads() as u32,
        };
        self.run(params, &[], &[places.buffer, &source.buffer, &out.buffer], Work::moving(out.dim * places.stride, 4))
    }

    pub fn clip(&mut self, values: &Points, limit: f64) -> Result<()> {
        self.run(Clip { limit: limit as f32 }, &[], &[&values.buffer], Work::moving(values.size(), 2))
    }

    pub fn error_norms(&mut self, a: &Points, b: &Points, x: &Points) -> Result<(f64, f64)> {
        let threads = x.size().div_ceil(self.tuning.run);
        let (parts, results) = (self.scratch(Scratch::Runs, threads)?, self.scratch(Scratch::Results, 1)?);
        let params = ErrorNorms { n_particles: x.len as u32, size: x.size() as u32 };
        self.run(params, &[], &[&a.buffer, &b.buffer, &x.buffer, &parts], Work::moving(threads, 3 * self.tuning.run))?;
        self.total(View::new(&parts, 1), threads, Output::new(View::new(&results, 1), 1, 1))?;
        let squares = self.read(&results, 1)?;
        Ok((f64::from(squares[0]).sqrt(), f64::from(squares[1]).sqrt()))
    }

    pub fn moments(&mut self, a: &Points, b: &Points) -> Result<(DVector<f64>, DMatrix<f64>)> {
        let (n, dim, quads) = (a.len, a.dim, (a.dim + 1).div_ceil(4));
        let unread = self.status()?;
        // Each particle's row ends in a 1, so the product's last column sums `a`.
        let mut transposed = |slot, points: &Points| {
            let packed = self.scratch(Scratch::Packed(slot), n * quads)?;
            let params = Pack { n_particles: n as u32, dim: dim as u32, with_score: 1, last: 1.0, ..Pack::default() };
            let buffers = [&points.buffer, &points.buffer, &unread, &packed];
            self.run(params, &[], &buffers, Work::moving(points.quads() * quads, 8)).map(|()| packed)
        };
        let (a, b) = (transposed(0, a)?, transposed(1, b)?);
        let sums = self.scratch(Scratch::Results, dim * quads)?;
        self.product(View::new(&a, quads), View::new(&b, quads), n, Output::new(View::new(&sums, quads), dim, quads))?;
        let sums = self.read(&sums, dim * quads)?;
        let mean = |k: usize, l: usize| f64::from(sums[4 * k * quads + l]) / n as f64;
        Ok((DVector::from_fn(dim, |k, _| mean(k, dim)), DMatrix::from_fn(dim, dim, mean)))
    }
}

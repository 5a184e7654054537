//! The fast path without a GPU: f32, threads, and SIMD chosen at run time.

mod awake;
mod conditional;
mod design;
mod factor;
mod field;
mod forward;
mod groups;
mod kernel_sum;
mod lanes;
mod likelihood;
mod median;
mod metric;
mod network;
mod panels;
mod peak;
mod predict;
mod prior;
mod product;
mod regression;
mod sparse;
mod special;
mod targets;
mod vectors;

use std::ops::Range;
use std::slice;
use std::sync::Arc;

use fearless_simd::{Level, dispatch, prelude::*};
use nalgebra::{DMatrix, DVector};

pub(crate) use predict::{Classes, Predictions};

use self::lanes::{Row, WIDTH};
use self::panels::{Panels, SPAN, each_chunk};
use super::{Backend, BackendInfo, Block, Field, KernelRule, Metric, ReadBack, Total};
use crate::error::Result;
use crate::model::{BatchDensity, Model, evaluate_on_host};
use crate::particles::Particles;

pub(crate) struct Cpu {
    level: Level,
    dim: usize,
    density: Density,
    blocks: Vec<Panels>,
    fields: field::Fields,
    whitening: metric::Whitening,
}

enum Density {
    Synthetic(targets::Synthetic),
    Posterior(Box<regression::Posterior>),
    Host(Arc<dyn BatchDensity>),
}

impl Cpu {
    pub fn new(model: &Model) -> Result<Self> {
        Self::with_level(model, Level::new())
    }

    /// Uses the instruction set `level`, which the processor has, in place of its best.
    pub fn with_level(model: &Model, level: Level) -> Result<Self> {
        let density = match model {
            Model::Target(target) => Density::Synthetic(targets::Synthetic::new(*target)),
            Model::Regression(model) => Density::Posterior(Box::new(regression::Posterior::new(model))),
            Model::Host(density) => Density::Host(density.clone()),
            Model::Shader(shader) => return Err(super::needs_adapter(shader)),
        };
        let (fields, whitening) = Default::default();
        Ok(Self { level, dim: model.dim(), density, blocks: Vec::new(), fields, whitening })
    }

    /// Lends block `out` to `work` beside the rest of the backend.
    fn write<T>(&mut self, out: Block, work: impl FnOnce(&mut Self, &mut Panels) -> T) -> Result<T> {
        let mut panels = std::mem::take(&mut self.blocks[out.0]);
        let result = work(self, &mut panels);
        self.blocks[out.0] = panels;
        Ok(result)
    }

    fn evaluate(&mut self, x: Block, out: &mut Panels, log_density: Option<&mut [f64]>) -> Result<()> {
        let (level, x) = (self.level, &self.blocks[x.0]);
        match (&mut self.density, log_density) {
            (Density::Posterior(posterior), log_density) => posterior.score(level, x, out, log_density),
            (Density::Synthetic(target), None) => {
                each_chunk(&mut out.rows, x.dim, x.rows.len() * x.dim.max(30), &|p, out| {
                    dispatch!(level, simd => target.evaluate(simd, x.panel(p), out, &mut []));
                });
            }
            (Density::Synthetic(target), Some(log_density)) => {
                for (p, (out, log_density)) in out.rows.chunks_mut(x.dim).zip(log_density.chunks_mut(WIDTH)).enumerate()
                {
                    dispatch!(level, simd => target.evaluate(simd, x.panel(p), out, log_density));
                }
            }
            (Density::Host(density), log_density) => {
                let (values, scores) = evaluate_on_host(density.as_ref(), &x.to_particles())?;
                out.set(&scores);
                log_density.into_iter().for_each(|out| out.copy_from_slice(&values));
            }
        }
        Ok(())
    }

    /// One value per particle of `x`, from one array per panel.
    fn per_particle(&self, x: Block, of_panel: impl Fn(&[Row]) -> [f64; WIDTH]) -> Vec<f64> {
        let x = &self.blocks[x.0];
        x.rows.chunks(x.dim).flat_map(of_panel).take(x.len).collect()
    }

    fn norm(&self, a: Block, b: Option<Block>) -> f64 {
        let a = &self.blocks[a.0];
        let of_panel = |p: usize| {
            let b = b.map(|b| self.blocks[b.0].panel(p));
            dispatch!(self.level, simd => vectors::squared_norms(simd, a.panel(p), b))[..a.filled(p)]
                .iter()
                .sum::<f64>()
        };
        (0..a.n_panels()).map(of_panel).sum::<f64>().sqrt()
    }
}

fn vector_bits<S: Simd>(_: S) -> usize {
    32 * S::f32s::LEN
}

impl Backend for Cpu {
    fn info(&self) -> BackendInfo {
        let bits = dispatch!(self.level, simd => vector_bits(simd));
        let device =
            format!("{}, {bits}-bit vectors, {} threads", std::env::consts::ARCH, rayon::current_num_threads());
        BackendInfo { name: "cpu".into(), device, software: false }
    }

    fn block(&mut self, len: usize) -> Result<Block> {
        let mut panels = Panels::default();
        panels.reshape(len, self.dim);
        self.blocks.push(panels);
        Ok(Block(self.blocks.len() - 1))
    }

    fn upload(&mut self, out: Block, values: &Particles) -> Result<()> {
        self.write(out, |_, out| out.set(values))
    }

    fn download(&mut self, block: Block) -> Result<Particles> {
        Ok(self.blocks[block.0].to_particles())
    }

    fn upload_coordinates(&mut self, out: Block, ranges: &[Range<usize>], values: &Particles) -> Result<()> {
        self.write(out, |_, out| out.set_coordinates(ranges, values))
    }

    fn read_back(&mut self, totals: &[&Total], blocks: &[Block], ranges: Option<&[Range<usize>]>) -> Result<ReadBack> {
        let all = 0..self.dim;
        let blocks = blocks.iter().map(|block| self.blocks[block.0].packed(ranges.unwrap_or(slice::from_ref(&all))));
        Ok((Total::all_on_host(totals), blocks.collect()))
    }

    fn combine(&mut self, out: Block, terms: &[(f64, Block)]) -> Result<()> {
        let own = terms.iter().filter(|term| term.1 == out).map(|term| term.0 as f32).reduce(|a, b| a + b);
        self.write(out, |cpu, panels| {
            let cost = panels.rows.len() * 4;
            each_chunk(&mut panels.rows, 8 * SPAN, cost, &|chunk, rows| {
                let other = |t: usize| terms.get(t).filter(|term| term.1 != out);
                let rest =
                    |&(weight, block): &(f64, Block)| (weight as f32, &cpu.blocks[block.0].rows[chunk * 8 * SPAN..]);
                let others = [0, 1, 2].map(|t| other(t).map(rest));
                dispatch!(cpu.level, simd => vectors::combine(simd, own, &others, rows));
            });
        })
    }

    fn accumulate(&mut self, factors: [Block; 2], [sums, products]: [Block; 2]) -> Result<()> {
        self.write(sums, |cpu, sums| {
            cpu.write(products, |cpu, products| {
                let mut spans = Vec::from_iter(sums.rows.chunks_mut(8 * SPAN).zip(products.rows.chunks_mut(8 * SPAN)));
                let cost = spans.len() * 8 * SPAN * 6;
                each_chunk(&mut spans, 1, cost, &|chunk, span| {
                    let factors = factors.map(|block| &cpu.blocks[block.0].rows[chunk * 8 * SPAN..]);
                    dispatch!(cpu.level, simd => vectors::accumulate(simd, factors, span[0].0, span[0].1));
                });
            })
        })?
    }

    fn draw_normals(&mut self, key: u64, out: Block) -> Result<()> {
        let level = self.level;
        let draw =
            |p, first, rows: &mut [Row]| dispatch!(level, simd => vectors::draw_normals(simd, key, p, first, rows));
        self.blocks[out.0].each_span(60, draw);
        Ok(())
    }

    fn assign(&mut self, out: Block, source: Block, from: &[Option<u32>]) -> Result<()> {
        self.write(out, |cpu, out| out.gather(&cpu.blocks[source.0], |i| from[i].map(|j| j as usize)))
    }

    fn score(&mut self, x: Block, clip: Option<f64>, out: Block) -> Result<()> {
        self.write(out, |cpu, out| {
            cpu.evaluate(x, out, None)?;
            if let Some(limit) = clip {
                let level = cpu.level;
                out.each_span(2, |_, _, rows| dispatch!(level, simd => vectors::clip(simd, limit as f32, rows)));
            }
            Ok(())
        })?
    }

    fn score_and_log_density(&mut self, x: Block, out: Block) -> Result<Vec<f64>> {
        let mut log_density = vec![0.0; self.blocks[x.0].len];
        self.write(out, |cpu, out| cpu.evaluate(x, out, Some(&mut log_density)))??;
        Ok(log_density)
    }

    fn median(&mut self, x: Block) -> Result<f64> {
        Ok(self.fields.median.of(self.level, &self.blocks[x.0]))
    }

    fn field(&mut self, x: Block, field: Field, rule: KernelRule, out: Block) -> Result<()> {
        self.write(out, |cpu, out| {
            let score = field.score().map(|score| &cpu.blocks[score.0]);
            cpu.fields.velocity(cpu.level, &cpu.blocks[x.0], score, field.repels(), rule, out);
        })
    }

    fn error_norms(&mut self, a: Block, b: Block, x: Block) -> Result<(f64, f64)> {
        Ok((self.norm(a, Some(b)), self.norm(x, None)))
    }

    fn ksd(&mut self, x: Block, score: Block) -> Result<f64> {
        Ok(self.fields.ksd(self.level, &self.blocks[x.0], &self.blocks[score.0]))
    }

    fn squared_norms(&mut self, x: Block) -> Result<Vec<f64>> {
        Ok(self.per_particle(x, |panel| dispatch!(self.level, simd => vectors::squared_norms(simd, panel, None))))
    }

    fn moments(&mut self, a: Block, b: Block) -> Result<(DVector<f64>, DMatrix<f64>)> {
        let (level, d, a, b) = (self.level, self.dim, &self.blocks[a.0], &self.blocks[b.0]);
        // The mean of `a` rides along as one more column.
        let mut columns = DMatrix::zeros(d, d + 1);
        each_chunk(columns.as_mut_slice(), d, a.rows.len() * d * 3, &|l, column| {
            dispatch!(level, simd => vectors::mean_products(simd, a, (l < d).then_some((b, l)), column));
        });
        Ok((columns.column(d).into_owned(), columns.remove_column(d)))
    }

    fn affine(&mut self, map: &Metric, x: Block, out: Block) -> Result<()> {
        let mut whitening = metric::Whitening::default();
        whitening.set(map);
        self.write(out, |cpu, out| whitening.unwhiten(cpu.level, &cpu.blocks[x.0], out))
    }

    fn set_metric(&mut self, metric: &Metric) -> Result<()> {
        self.whitening.set(metric);
        Ok(())
    }

    fn unwhiten(&mut self, white: Block, out: Block) -> Result<()> {
        self.write(out, |cpu, out| cpu.whitening.unwhiten(cpu.level, &cpu.blocks[white.0], out))
    }

    fn whiten_score(&mut self, x: Block, score: Block, out: Block) -> Result<()> {
        self.write(out, |cpu, out| cpu.whitening.whiten_score(cpu.level, &cpu.blocks[x.0], &cpu.blocks[score.0], out))
    }

    fn log_jacobian(&mut self, x: Block) -> Result<Vec<f64>> {
        Ok(self.per_particle(x, |panel| self.whitening.log_jacobian(self.level, panel)))
    }

    fn peak_flops(&mut self) -> Result<Option<f64>> {
        Ok(Some(peak::measure(self.level)))
    }
}

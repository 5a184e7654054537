//! Plain f64 loops that read like the equations. The other backends are checked against them.

mod fields;
mod metric;
mod regression;
mod targets;

use nalgebra::{DMatrix, DVector};

use super::threefry::{angle, threefry, uniform};
use super::{Backend, BackendInfo, Block, Field, KernelRule, Metric};
use crate::error::Result;
use crate::model::{Model, evaluate_on_host};
use crate::particles::Particles;

type Point = Vec<f64>;

pub(crate) struct Reference {
    model: Model,
    blocks: Vec<Vec<Point>>,
    metric: Option<Metric>,
    /// The input of the latest `unwhiten`.
    white: Vec<Point>,
}

impl Reference {
    pub fn new(model: &Model) -> Result<Self> {
        if let Model::Shader(shader) = model {
            return Err(super::needs_adapter(shader));
        }
        Ok(Self { model: model.clone(), blocks: Vec::new(), metric: None, white: Vec::new() })
    }

    fn at(&self, block: Block) -> &[Point] {
        &self.blocks[block.0]
    }

    fn set(&mut self, block: Block, points: Vec<Point>) -> Result<()> {
        assert_eq!(points.len(), self.at(block).len());
        self.blocks[block.0] = points;
        Ok(())
    }

    fn metric(&self) -> &Metric {
        self.metric.as_ref().expect("set_metric comes first")
    }

    fn log_densities_and_scores(&self, x: &[Point]) -> Result<(Vec<f64>, Vec<Point>)> {
        Ok(match &self.model {
            Model::Target(target) => x.iter().map(|x| targets::evaluate(*target, x)).unzip(),
            Model::Regression(model) => x.iter().map(|x| regression::evaluate(model, x)).unzip(),
            Model::Host(density) => {
                let (values, scores) = evaluate_on_host(density.as_ref(), &Particles::from_rows(x))?;
                (values, (0..x.len()).map(|i| scores.particle(i)).collect())
            }
            Model::Shader(_) => unreachable!("refused by Reference::new"),
        })
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}

impl Backend for Reference {
    fn info(&self) -> BackendInfo {
        BackendInfo { name: "reference".into(), device: "f64 loops".into(), software: false }
    }

    fn block(&mut self, len: usize) -> Result<Block> {
        self.blocks.push(vec![vec![0.0; self.model.dim()]; len]);
        Ok(Block(self.blocks.len() - 1))
    }

    fn upload(&mut self, out: Block, values: &Particles) -> Result<()> {
        self.set(out, (0..values.len()).map(|i| values.particle(i)).collect())
    }

    fn download(&mut self, block: Block) -> Result<Particles> {
        Ok(Particles::from_rows(self.at(block)))
    }

    fn combine(&mut self, out: Block, terms: &[(f64, Block)]) -> Result<()> {
        let value = |i: usize, k: usize| terms.iter().map(|&(weight, block)| weight * self.at(block)[i][k]).sum();
        let points = (0..self.at(out).len()).map(|i| (0..self.model.dim()).map(|k| value(i, k)).collect());
        self.set(out, points.collect())
    }

    fn accumulate(&mut self, [a, b]: [Block; 2], [sums, products]: [Block; 2]) -> Result<()> {
        for i in 0..self.at(a).len() {
            for k in 0..self.model.dim() {
                let (a, b) = (self.at(a)[i][k], self.at(b)[i][k]);
                self.blocks[sums.0][i][k] += a;
                self.blocks[products.0][i][k] += a * b;
            }
        }
        Ok(())
    }

    fn draw_normals(&mut self, key: u64, out: Block) -> Result<()> {
        for (i, point) in (0..).zip(&mut self.blocks[out.0]) {
            for (j, pair) in (0..).zip(point.chunks_mut(2)) {
                let ([a], [b]) = threefry(key, [i], j);
                let (radius, (sin, cos)) = ((-2.0 * f64::from(uniform(a)).ln()).sqrt(), f64::from(angle(b)).sin_cos());
                pair.iter_mut().zip([cos, sin]).for_each(|(value, direction)| *value = radius * direction);
            }
        }
        Ok(())
    }

    fn assign(&mut self, out: Block, source: Block, from: &[Option<u32>]) -> Result<()> {
        for (i, from) in from.iter().enumerate() {
            if let Some(j) = *from {
                self.blocks[out.0][i] = self.at(source)[j as usize].clone();
            }
        }
        Ok(())
    }

    fn score(&mut self, x: Block, clip: Option<f64>, out: Block) -> Result<()> {
        self.score_and_log_density(x, out)?;
        if let Some(clip) = clip {
            self.blocks[out.0].iter_mut().flatten().for_each(|s| *s = s.clamp(-clip, clip));
        }
        Ok(())
    }

    fn score_and_log_density(&mut self, x: Block, out: Block) -> Result<Vec<f64>> {
        let (log_density, scores) = self.log_densities_and_scores(self.at(x))?;
        self.set(out, scores)?;
        Ok(log_density)
    }

    fn median(&mut self, x: Block) -> Result<f64> {
        Ok(fields::median(self.at(x)))
    }

    fn field(&mut self, x: Block, field: Field, rule: KernelRule, out: Block) -> Result<()> {
        let scores = field.score().map(|score| self.at(score));
        self.set(out, fields::velocity(self.at(x), scores, field.repels(), rule))
    }

    fn error_norms(&mut self, a: Block, b: Block, x: Block) -> Result<(f64, f64)> {
        let difference: f64 = self.at(a).iter().zip(self.at(b)).map(|(a, b)| squared_distance(a, b)).sum();
        Ok((difference.sqrt(), self.squared_norms(x)?.iter().sum::<f64>().sqrt()))
    }

    fn ksd(&mut self, x: Block, score: Block) -> Result<f64> {
        Ok(fields::ksd(self.at(x), self.at(score)))
    }

    fn squared_norms(&mut self, x: Block) -> Result<Vec<f64>> {
        Ok(self.at(x).iter().map(|x| dot(x, x)).collect())
    }

    fn moments(&mut self, a: Block, b: Block) -> Result<(DVector<f64>, DMatrix<f64>)> {
        let (a, b, d) = (self.at(a), self.at(b), self.model.dim());
        let mean = |term: &dyn Fn(usize) -> f64| (0..a.len()).map(term).sum::<f64>() / a.len() as f64;
        Ok((
            DVector::from_fn(d, |k, _| mean(&|i| a[i][k])),
            DMatrix::from_fn(d, d, |k, l| mean(&|i| a[i][k] * b[i][l])),
        ))
    }

    fn affine(&mut self, map: &Metric, x: Block, out: Block) -> Result<()> {
        self.set(out, self.at(x).iter().map(|v| metric::unwhiten(map, v)).collect())
    }

    fn set_metric(&mut self, metric: &Metric) -> Result<()> {
        self.metric = Some(metric.clone());
        Ok(())
    }

    fn unwhiten(&mut self, white: Block, out: Block) -> Result<()> {
        self.white = self.at(white).to_vec();
        self.set(out, self.at(white).iter().map(|v| metric::unwhiten(self.metric(), v)).collect())
    }

    fn whiten_score(&mut self, _x: Block, score: Block, out: Block) -> Result<()> {
        let pairs = self.white.iter().zip(self.at(score));
        self.set(out, pairs.map(|(v, score)| metric::whiten_score(self.metric(), v, score)).collect())
    }

    fn log_jacobian(&mut self, x: Block) -> Result<Vec<f64>> {
        Ok(self.at(x).iter().map(|x| metric::log_jacobian(self.metric(), x)).collect())
    }
}

//! Evaluates host points on a backend, outside the method's own blocks and cost counts.

use super::metrics::{Metrics, Scores};
use super::problem::Problem;
use super::row_sets::{Placements, RowSet};
use crate::backend::{Backend, Block};
use crate::diagnostics::sequence_ess;
use crate::error::Result;
use crate::model::Model;
use crate::particles::{Particles, spaced};

/// Blocks are never freed, and a chain's window has a new length at each early checkpoint. Past this
/// many lengths, KSD is taken on a power of two of the points.
const EXACT_LENGTHS: usize = 16;

/// A regression's mean log density is taken over about this many pooled draws: each costs a pass over the data.
const DENSITY_DRAWS: usize = 1024;

#[derive(Clone, Copy)]
struct Pair {
    len: usize,
    x: Block,
    score: Block,
}

#[derive(Default)]
pub(super) struct Probe {
    pairs: Vec<Pair>,
    held_out: Option<Placements>,
}

impl Probe {
    /// Sets aside blocks for `len` points.
    pub fn reserve(&mut self, backend: &mut dyn Backend, len: usize) -> Result<()> {
        self.pair(backend, len).map(drop)
    }

    fn pair(&mut self, backend: &mut dyn Backend, len: usize) -> Result<Pair> {
        if let Some(&pair) = self.pairs.iter().find(|pair| pair.len == len) {
            return Ok(pair);
        }
        let pair = Pair { len, x: backend.block(len)?, score: backend.block(len)? };
        self.pairs.push(pair);
        Ok(pair)
    }

    fn load(&mut self, backend: &mut dyn Backend, x: &Particles) -> Result<(Pair, Vec<f64>)> {
        let pair = self.pair(backend, x.len())?;
        backend.upload(pair.x, x)?;
        Ok((pair, backend.score_and_log_density(pair.x, pair.score)?))
    }

    /// Each point's log density and unclipped score.
    pub fn evaluate(&mut self, backend: &mut dyn Backend, x: &Particles) -> Result<(Vec<f64>, Particles)> {
        let (pair, log_density) = self.load(backend, x)?;
        Ok((log_density, backend.download(pair.score)?))
    }

    /// KSD of `particles`, and every other metric of `draws`, which may be the same points.
    /// Their `mean_log_density` is worked out unless it is given.
    pub fn measure(
        &mut self,
        backend: &mut dyn Backend,
        problem: &Problem,
        particles: &Particles,
        draws: &Particles,
        mean_log_density: Option<f64>,
    ) -> Result<(Metrics, Option<Scores>)> {
        let n = particles.len();
        let (pair, mut log_density) = if self.pairs.len() < EXACT_LENGTHS || self.pairs.iter().any(|p| p.len == n) {
            self.load(backend, particles)?
        } else {
            self.load(backend, &particles.select(&spaced(n, 1 << n.ilog2())))?
        };
        let ksd = backend.ksd(pair.x, pair.score)?;
        if mean_log_density.is_none() && !std::ptr::eq(particles, draws) && particles != draws {
            let most = if problem.regression().is_some() { DENSITY_DRAWS.max(pair.len) } else { usize::MAX };
            log_density.clear();
            for batch in spaced(draws.len(), draws.len().min(most)).chunks(pair.len) {
                let padded: Vec<usize> = batch.iter().copied().cycle().take(pair.len).collect();
                log_density.extend(&self.load(backend, &draws.select(&padded))?.1[..batch.len()]);
            }
        }
        let placements = self.held_out.get_or_insert_with(|| Placements::on(backend.accelerator()));
        let validation = problem.scores(RowSet::Validation, draws, placements)?;
        let test = problem.scores(RowSet::Test, draws, placements)?;
        let classes = test.as_ref().and_then(|scores| scores.classes.as_ref());
        let mut metrics = Metrics {
            ksd: Some(ksd),
            mean_log_density: mean_log_density.or(Some(log_density.iter().sum::<f64>() / log_density.len() as f64)),
            ess: Some(sequence_ess(draws.coordinate(0))),
            validation_nll: validation.map(|scores| scores.nll),
            test_nll: test.as_ref().map(|scores| scores.nll),
            test_accuracy: classes.map(|scores| scores.accuracy),
            test_ece: classes.map(|scores| scores.ece),
            ..Metrics::default()
        };
        if let Model::Target(target) = problem.model {
            metrics.compare_with(target, draws);
        }
        Ok((metrics, test))
    }
}

//! Evaluates host points on a backend, outside the method's own blocks and cost counts.

use std::cell::LazyCell;

use super::metrics::{Metrics, Scores};
use super::problem::Problem;
use super::row_sets::{Placements, RowSet};
use crate::backend::{Backend, Block};
use crate::diagnostics::{mean_and_sd, sequence_ess};
use crate::error::Result;
use crate::model::Model;
use crate::particles::{Draws, Particles, spaced};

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

    /// The metrics of `particles`. With `pooled` draws, and perhaps their mean log density, all but KSD are of those.
    pub fn measure(
        &mut self,
        backend: &mut dyn Backend,
        problem: &Problem,
        particles: &Particles,
        pooled: Option<(&Draws, Option<f64>)>,
    ) -> Result<(Metrics, Option<Scores>)> {
        let n = particles.len();
        let (pair, mut log_density) = if self.pairs.len() < EXACT_LENGTHS || self.pairs.iter().any(|p| p.len == n) {
            self.load(backend, particles)?
        } else {
            self.load(backend, &particles.select(&spaced(n, 1 << n.ilog2())))?
        };
        let ksd = backend.ksd(pair.x, pair.score)?;
        if let Some((draws, None)) = pooled.filter(|pooled| pooled.0.len() > n) {
            let most = if problem.regression().is_some() { DENSITY_DRAWS.max(pair.len) } else { usize::MAX };
            log_density.clear();
            for batch in spaced(draws.len(), draws.len().min(most)).chunks(pair.len) {
                let padded: Vec<usize> = batch.iter().copied().cycle().take(pair.len).collect();
                log_density.extend(&self.load(backend, &draws.select(&padded))?.1[..batch.len()]);
            }
        }
        let placements = self.held_out.get_or_insert_with(|| Placements::on(backend.accelerator()));
        let draws = LazyCell::new(|| pooled.map_or_else(|| particles.clone().into(), |pooled| pooled.0.clone()));
        let mut scores =
            |set, rows: &Option<_>| rows.as_ref().map_or(Ok(None), |_| problem.scores(set, &draws, placements));
        let (validation, test) =
            (scores(RowSet::Validation, &problem.validation)?, scores(RowSet::Test, &problem.test)?);
        let first = pooled.map_or_else(|| particles.coordinate(0).to_vec(), |pooled| pooled.0.coordinate(0));
        let classes = test.as_ref().and_then(|scores| scores.classes.as_ref());
        let mut metrics = Metrics {
            ksd: Some(ksd),
            mean_log_density: pooled.and_then(|pooled| pooled.1).or(Some(mean_and_sd(&log_density).0)),
            ess: Some(sequence_ess(&first)),
            validation_nll: validation.map(|scores| scores.nll),
            test_nll: test.as_ref().map(|scores| scores.nll),
            test_accuracy: classes.map(|scores| scores.accuracy),
            test_ece: classes.map(|scores| scores.ece),
            ..Metrics::default()
        };
        if let Model::Target(target) = problem.model {
            metrics.compare_with(target, &draws.to_particles());
        }
        Ok((metrics, test))
    }
}

//! A short run of `adapt-mr` on the draws, which spreads them more evenly than chance does.
//!
//! SVGD lowers the KSD by design, so a lower KSD proves nothing. The result is kept only if it
//! still agrees with the checked draws in each mean and spread, and in the mean log density.

use serde::{Deserialize, Serialize};

use super::mean_and_sd;
use crate::backend::{Backend, Block};
use crate::error::Result;
use crate::particles::Particles;
use crate::sampler::flow::ParticleMethod;
use crate::sampler::{Cost, Plan, Sampler, adapt_mr};
use crate::settings::{Kernel, Method};

pub(super) const STEPS: usize = 20;
const COMPARED_STEPS: usize = 6;
/// Beyond this many draws the kernel sums would take longer than all that came before.
pub(super) const MAX_DRAWS: usize = 8192;
/// How far a moment may move, in standard errors of as many independent draws.
const MAX_MOVE: f64 = 4.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Relaxation {
    pub checked: Particles,
    current: Particles,
    /// The lowest KSD of the last steps, and its draws. A draw that crosses a kink spikes it for a step.
    best: Option<(f64, Particles)>,
    taken: usize,
}

/// The integrator and its blocks, which a checkpoint does not hold.
pub(super) struct Relaxer {
    method: ParticleMethod,
    probe: (Block, Block),
}

/// Each draw's log density, and the KSD. The scores are left in their block.
fn measure(backend: &mut dyn Backend, (x, score): (Block, Block), draws: &Particles) -> Result<(Vec<f64>, f64)> {
    backend.upload(x, draws)?;
    Ok((backend.score_and_log_density(x, score)?, backend.ksd(x, score)?))
}

impl Relaxer {
    pub fn new(backend: &mut dyn Backend, plan: &Plan, relaxation: &Relaxation) -> Result<Self> {
        let len = relaxation.checked.len();
        let probe = (backend.block(len)?, backend.block(len)?);
        // The mean squared score is the mean curvature, which bounds the drift's stable step. The
        // largest thousandth is left out, lest one draw at a kink of the density set the step for all.
        measure(backend, probe, &relaxation.checked)?;
        let mut squares = backend.squared_norms(probe.1)?;
        squares.sort_by(f64::total_cmp);
        let step = 1.0 / mean_and_sd(&squares[..len - len / 1000]).0;
        let plan = Plan {
            method: Method::AdaptMr,
            step,
            kernel: Kernel::Rbf,
            bandwidth_scale: 0.5,
            tol: 1e-4,
            min_substeps: 1,
            max_substeps: 8,
            score_clip: None,
            ..plan.clone()
        };
        Ok(Self { method: ParticleMethod::new(&plan, adapt_mr::step, &relaxation.current, backend)?, probe })
    }
}

impl Relaxation {
    pub fn new(checked: Particles) -> Self {
        Self { current: checked.clone(), checked, best: None, taken: 0 }
    }

    pub fn steps_left(&self) -> usize {
        STEPS - self.taken
    }

    /// Returns the substeps chosen.
    pub fn advance(&mut self, backend: &mut dyn Backend, relaxer: &mut Relaxer, cost: &mut Cost) -> Result<usize> {
        let substeps = relaxer.method.step(backend, self.taken, cost)?.substeps;
        self.current = relaxer.method.particles(backend)?;
        self.taken += 1;
        if self.steps_left() < COMPARED_STEPS {
            let ksd = measure(backend, relaxer.probe, &self.current)?.1;
            if ksd < self.best.as_ref().map_or(f64::INFINITY, |best| best.0) {
                self.best = Some((ksd, self.current.clone()));
            }
        }
        Ok(substeps)
    }

    /// The relaxed draws if they did no harm, else the checked ones.
    pub fn result(&self, backend: &mut dyn Backend, relaxer: &Relaxer) -> Result<Particles> {
        let Some((_, relaxed)) = &self.best else { return Ok(self.checked.clone()) };
        let (log_before, ksd_before) = measure(backend, relaxer.probe, &self.checked)?;
        let (log_after, ksd_after) = measure(backend, relaxer.probe, relaxed)?;
        let same_mean = |before: &[f64], after: &[f64]| {
            let (mean, sd) = mean_and_sd(before);
            (mean_and_sd(after).0 - mean).abs() <= MAX_MOVE * sd / (before.len() as f64).sqrt()
        };
        let same_moments = |k: usize| {
            let (before, after) = (self.checked.coordinate(k), relaxed.coordinate(k));
            let mean = mean_and_sd(before).0;
            let squares = |values: &[f64]| values.iter().map(|value| (value - mean).powi(2)).collect::<Vec<_>>();
            same_mean(before, after) && same_mean(&squares(before), &squares(after))
        };
        let harmless =
            ksd_after < ksd_before && same_mean(&log_before, &log_after) && (0..self.checked.dim()).all(same_moments);
        Ok(if harmless { relaxed } else { &self.checked }.clone())
    }
}

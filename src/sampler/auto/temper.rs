//! Tempering: sequential Monte Carlo from a wide normal to the model (Del Moral, Doucet and Jasra 2006), with
//! each inverse temperature chosen by the weights' effective size (Jasra, Stephens, Doucet and Tsagaris 2011).
//!
//! All particles are resampled as one population, so each region keeps a share in proportion to its evidence.

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::component::normalise;
use super::context::Context;
use super::ensemble::Tempered;
use super::sizing;
use super::tuning::Moves;
use crate::diagnostics::mean_and_sd;
use crate::error::Result;
use crate::particles::{Particles, spaced};
use crate::random::normal;
use crate::sampler::metric::{Moments, standardising_metric, whiten};

/// The base is at least this wide, so modes within some 30 of the start are seen.
const MIN_SD: f64 = 10.0;
/// Each temperature's weights keep this share of the effective particles.
const KEPT_SHARE: f64 = 0.6;
/// Enough to part the copies that resampling makes. The modes' weights do not rest on it.
const TRANSITIONS: usize = 2;
/// The share of the budget after which the inverse temperature goes straight to 1.
const MAX_SHARE: f64 = 0.2;
/// A temperature moves the particles by less than their spread, so tempering gives up on a posterior that lies
/// this many of the base's standard deviations away.
const OUT_OF_REACH: f64 = 10.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Tempering {
    pub tempered: Tempered,
    /// Some of the run's starting particles and of the base's draws. A narrow mode weighs little until late,
    /// when no particle may be left in it, so the search for modes starts from these too.
    pub scouts: Particles,
    transitions: usize,
    moments: Moments,
}

impl Tempering {
    /// Draws the particles from a base that covers `start` with room to spare. `None` if the model is finite on
    /// too little of it, and is better served by its own start.
    pub fn begin(context: &mut Context, start: &Particles) -> Result<Option<Self>> {
        let (len, dim) = (start.len(), start.dim());
        let (centre, sds): (Vec<f64>, Vec<f64>) = (0..dim).map(|k| mean_and_sd(start.coordinate(k))).unzip();
        let tempered = Tempered { centre, sd: sds.iter().fold(MIN_SD, |widest, sd| widest.max(2.0 * sd)), beta: 0.0 };
        let x = Particles::from_fn(len, dim, |_, k| tempered.centre[k] + tempered.sd * normal(&mut context.rng));
        let metric = standardising_metric(&x, sizing::dense_coordinates(context.model));
        let white = whiten(&metric, x.clone());
        context.place(&white, metric, Some(&tempered))?;
        if 10 * context.ensemble.densities.iter().filter(|density| density.model.is_finite()).count() < len {
            return Ok(None);
        }
        let mut moments = Moments::new(&context.adaptation.metric);
        moments.add(&white, &Particles::from_fn(len, dim, |i, k| -white.get(i, k)));
        let some = spaced(len, sizing::SCOUTS);
        let scouts = start.select(&some).joined(&x.select(&some));
        let mut tempering = Self { tempered, scouts, transitions: 0, moments };
        tempering.cool(context)?;
        Ok(Some(tempering))
    }

    /// Takes one transition. Returns whether the particles have been moved under the model itself.
    pub fn advance(&mut self, context: &mut Context) -> Result<bool> {
        let downloads = context.adapting_transition(&mut Moves::default(), true)?.1;
        self.moments.add(&downloads[0], &downloads[1]);
        self.transitions += 1;
        if self.transitions < TRANSITIONS {
            return Ok(false);
        }
        if self.tempered.beta >= 1.0 {
            return Ok(true);
        }
        self.cool(context).map(|()| false)
    }

    /// Whether most particles have left the base far behind.
    pub fn is_out_of_reach(&self, x: &Particles) -> bool {
        let Tempered { centre, sd, beta } = &self.tempered;
        let is_far = |&i: &usize| (0..x.dim()).any(|k| (x.get(i, k) - centre[k]).abs() > OUT_OF_REACH * sd);
        *beta < 1.0 && 2 * (0..x.len()).filter(is_far).count() > x.len()
    }

    /// Raises the inverse temperature and resamples, in a metric fitted at the last one.
    fn cool(&mut self, context: &mut Context) -> Result<()> {
        let log_ratios: Vec<f64> = context.ensemble.densities.iter().map(|density| density.model).collect();
        let left = 1.0 - self.tempered.beta;
        let rise = if context.spent() < MAX_SHARE { largest_rise(&log_ratios, left) } else { left };
        self.tempered.beta = if rise < left { self.tempered.beta + rise } else { 1.0 };
        let ancestors = systematic(&weights(&log_ratios, rise), context.rng.random());
        let x = context.positions()?.select(&ancestors);
        context.refit(&self.moments, x, Some(&self.tempered))?;
        // Between modes the particles spread far beyond what a trajectory could cross.
        context.adaptation.tuning.set_width(1.0);
        (self.transitions, self.moments) = (0, Moments::new(&context.adaptation.metric));
        Ok(())
    }
}

/// (model / base)^rise, normalised; zero where the ratio is not finite.
fn weights(log_ratios: &[f64], rise: f64) -> Vec<f64> {
    normalise(&log_ratios.iter().map(|ratio| rise * ratio).collect::<Vec<_>>()).0
}

fn largest_rise(log_ratios: &[f64], most: f64) -> f64 {
    let wanted = KEPT_SHARE * log_ratios.iter().filter(|ratio| ratio.is_finite()).count() as f64;
    let allows =
        |rise: f64| 1.0 / weights(log_ratios, rise).iter().map(|weight| weight * weight).sum::<f64>() >= wanted;
    if allows(most) {
        return most;
    }
    // Bisection on the logarithm: the first rise can be as small as f32 allows.
    let (mut low, mut high) = (1e-38, most);
    for _ in 0..12 {
        let middle = (low * high).sqrt();
        if allows(middle) { low = middle } else { high = middle }
    }
    low
}

/// Systematic resampling: evenly spaced points through the weights, from `offset` in [0, 1).
fn systematic(weights: &[f64], offset: f64) -> Vec<usize> {
    let last = weights.iter().rposition(|&weight| weight > 0.0).unwrap_or(0);
    let (mut i, mut reached) = (0, weights[0]);
    let ancestor = |point: usize| {
        while i < last && reached <= (point as f64 + offset) / weights.len() as f64 {
            i += 1;
            reached += weights[i];
        }
        i
    };
    (0..weights.len()).map(ancestor).collect()
}

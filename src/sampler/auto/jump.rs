//! Jumps between modes, which let every chain visit each in proportion to its mass.
//!
//! A particle draws a component of a normal mixture q by its responsibility, and another by its weight, and
//! keeps its standardised place within them. The Metropolis-Hastings ratio is then that of p / q (the Warp-U
//! sampler of Wang, Jones and Meng 2022). The draws are exact whatever q is; a good one only makes jumps succeed.

use nalgebra::{DMatrix, DVector};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use crate::backend::Metric;
use crate::particles::Particles;
use crate::random::normal;
use crate::sampler::metric::whiten;

/// Laplace's masses can be far off, so these jumps are shared evenly between the modes.
const EVEN_SHARE: f64 = 0.1;
/// A mode with this share of the mass must be visited, or the checks must fail.
const MATTERS: f64 = 0.005;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Mode {
    pub centre: DVector<f64>,
    /// The lower Cholesky factor of its covariance.
    factor: DMatrix<f64>,
    log_determinant: f64,
    /// Up to a constant that all modes share.
    pub log_mass: f64,
}

impl Mode {
    pub fn new(centre: DVector<f64>, factor: DMatrix<f64>, log_density: f64) -> Self {
        let log_determinant = factor.diagonal().map(f64::ln).sum();
        Self { centre, factor, log_determinant, log_mass: log_density + log_determinant }
    }

    fn standardise(&self, x: &DVector<f64>) -> DVector<f64> {
        self.factor.solve_lower_triangular_unchecked(&(x - &self.centre))
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Mixture {
    pub modes: Vec<Mode>,
    weights: Vec<f64>,
    /// The likeliest mode of each particle, and of its latest proposal.
    places: Vec<(usize, usize)>,
    /// Since `reset_counts`: the visits to each mode, and the changes of mode that were no jumps.
    visits: Vec<usize>,
    crossings: usize,
}

/// Shares that are proportional to the exponentials of `logs`, and the log of their sum.
pub(super) fn normalise(logs: &[f64]) -> (Vec<f64>, f64) {
    let top = logs.iter().copied().filter(|log| log.is_finite()).fold(f64::MIN, f64::max);
    let weights: Vec<f64> = logs.iter().map(|log| if log.is_finite() { (log - top).exp() } else { 0.0 }).collect();
    let total: f64 = weights.iter().sum();
    (weights.into_iter().map(|weight| weight / total).collect(), top + total.ln())
}

fn choose(shares: &[f64], rng: &mut ChaCha8Rng) -> usize {
    let mut left: f64 = rng.random();
    let spends = |share: &f64| {
        left -= share;
        left < 0.0
    };
    shares.iter().position(spends).unwrap_or(0)
}

fn largest(shares: &[f64]) -> usize {
    (0..shares.len()).max_by(|&a, &b| shares[a].total_cmp(&shares[b])).unwrap_or(0)
}

impl Mixture {
    pub fn new(modes: Vec<Mode>) -> Self {
        let mut mixture = Self { visits: vec![0; modes.len()], modes, weights: vec![], places: vec![], crossings: 0 };
        let even = EVEN_SHARE / mixture.modes.len() as f64;
        mixture.weights = mixture.masses().iter().map(|mass| (1.0 - EVEN_SHARE) * mass + even).collect();
        mixture
    }

    fn masses(&self) -> Vec<f64> {
        normalise(&self.modes.iter().map(|mode| mode.log_mass).collect::<Vec<_>>()).0
    }

    /// Each mode's responsibility for `x`, and log q(x).
    fn responsibilities(&self, x: &DVector<f64>) -> (Vec<f64>, f64) {
        let log = |(mode, weight): (&Mode, &f64)| {
            weight.ln() - mode.log_determinant - mode.standardise(x).norm_squared() / 2.0
        };
        normalise(&self.modes.iter().zip(&self.weights).map(log).collect::<Vec<_>>())
    }

    /// Moves a particle of `x` into each mode that matters and has none. If it cannot jump out, R-hat will tell.
    pub fn seed(&self, x: &mut Particles, rng: &mut ChaCha8Rng) {
        let place = |i| largest(&self.responsibilities(&DVector::from_vec(x.particle(i))).0);
        let mut places: Vec<usize> = (0..x.len()).map(place).collect();
        for (empty, _) in self.masses().iter().enumerate().filter(|&(_, &mass)| mass >= MATTERS) {
            let crowd = |&i: &usize| places.iter().filter(|&&place| place == places[i]).count();
            let spare = (0..x.len()).max_by_key(crowd).filter(|i| crowd(i) > 1 && !places.contains(&empty));
            if let Some(i) = spare {
                let mode = &self.modes[empty];
                let draw = &mode.centre + &mode.factor * DVector::from_fn(x.dim(), |_, _| normal(rng));
                draw.iter().enumerate().for_each(|(k, &value)| x.coordinate_mut(k)[i] = value);
                places[i] = empty;
            }
        }
    }

    /// A proposal for each particle, and log q(x) - log q(proposal).
    pub fn propose(&mut self, x: &Particles, rng: &mut ChaCha8Rng) -> (Particles, Vec<f64>) {
        let (mut rows, mut log_ratios, mut places) = (Vec::new(), Vec::new(), Vec::new());
        for i in 0..x.len() {
            let point = DVector::from_vec(x.particle(i));
            let (before, log_before) = self.responsibilities(&point);
            let (from, to) = (&self.modes[choose(&before, rng)], &self.modes[choose(&self.weights, rng)]);
            let proposal = &to.centre + &to.factor * from.standardise(&point);
            let (after, log_after) = self.responsibilities(&proposal);
            self.crossings += usize::from(self.places.get(i).is_some_and(|place| place.0 != largest(&before)));
            places.push((largest(&before), largest(&after)));
            log_ratios.push(log_before - log_after);
            rows.push(proposal.data.into());
        }
        self.places = places;
        (Particles::from_rows(&rows), log_ratios)
    }

    /// Takes note of which proposals were accepted.
    pub fn record(&mut self, jumped: &[bool]) {
        for (place, &jumped) in self.places.iter_mut().zip(jumped) {
            place.0 = if jumped { place.1 } else { place.0 };
            self.visits[place.0] += 1;
        }
    }

    /// The particles of the last transition, each shifted from its own mode onto the first.
    pub fn superimposed(&self, metric: &Metric, white: &Particles) -> Particles {
        let centres = whiten(metric, Particles::from_fn(self.modes.len(), white.dim(), |a, k| self.modes[a].centre[k]));
        let shifted = |i: usize, k| white.get(i, k) - centres.get(self.places[i].0, k) + centres.get(0, k);
        Particles::from_fn(white.len(), white.dim(), shifted)
    }

    pub fn reset_counts(&mut self) {
        self.visits.fill(0);
        self.crossings = 0;
    }

    /// The shares of the visited modes, the largest first, if only jumps connect them.
    pub fn separate_shares(&self) -> Option<Vec<f64>> {
        let total = self.visits.iter().sum::<usize>() as f64;
        let mut shares: Vec<f64> = self.visits.iter().map(|&n| n as f64 / total).filter(|&s| s >= MATTERS).collect();
        shares.sort_by(|a, b| b.total_cmp(a));
        (shares.len() > 1 && (self.crossings as f64) < MATTERS * total).then_some(shares)
    }
}

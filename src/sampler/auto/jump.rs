//! Jumps between modes, or along a curved posterior, which let every chain visit each part in proportion to its mass.
//!
//! A particle draws a component of a normal mixture q by its responsibility, and another by its weight, and
//! keeps its standardised place within them. The Metropolis-Hastings ratio is then that of p / q (the Warp-U
//! sampler of Wang, Jones and Meng 2022). The draws are exact whatever q is; a good one only makes jumps succeed.

use nalgebra::DMatrix;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::component::{Component, columns, normalise};
use crate::backend::Metric;
use crate::particles::Particles;
use crate::sampler::metric::whiten;

/// Estimated masses can be far off, so this share of the jumps is divided evenly.
const EVEN_SHARE: f64 = 0.1;
/// The share of jumps that still aim at the modes once components have been fitted to draws.
const MODES_SHARE: f64 = 0.2;
/// They cost one gradient each, on posteriors whose trajectories cost a dozen.
const FITTED_JUMPS: usize = 4;
/// A mode with this share of the mass must be visited, or the checks must fail.
const MATTERS: f64 = 0.005;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Mixture {
    /// Laplace's approximation of each mode, the heaviest first; none where there is one mode.
    modes: Vec<Component>,
    /// Components that follow the draws along curves and into funnels.
    fitted: Vec<Component>,
    /// The likeliest mode of each particle, and of its latest proposal.
    places: Vec<(usize, usize)>,
    /// Since `reset_counts`: the visits to each mode, and the changes of mode that were no jumps.
    visits: Vec<usize>,
    crossings: usize,
}

/// Some points under each component.
struct Seen {
    standard: Vec<DMatrix<f64>>,
    /// For each point, the log of each component's weight times its density.
    logs: Vec<Vec<f64>>,
}

fn choose(shares: &[f64], rng: &mut ChaCha8Rng) -> usize {
    let mut left: f64 = rng.random();
    let spends = |share: &f64| {
        left -= share;
        left < 0.0
    };
    shares.iter().position(spends).unwrap_or(0)
}

fn masses(components: &[Component]) -> Vec<f64> {
    normalise(&components.iter().map(|component| component.log_mass).collect::<Vec<_>>()).0
}

impl Mixture {
    pub fn of_modes(modes: Vec<Component>) -> Self {
        Self { visits: vec![0; modes.len()], modes, ..Self::default() }
    }

    pub fn set_fitted(&mut self, fitted: Vec<Component>) {
        self.fitted = fitted;
    }

    pub fn is_empty(&self) -> bool {
        self.modes.is_empty() && self.fitted.is_empty()
    }

    /// The jumps of one transition.
    pub fn jumps(&self) -> usize {
        if self.fitted.is_empty() { usize::from(!self.is_empty()) } else { FITTED_JUMPS }
    }

    fn components(&self) -> impl Iterator<Item = &Component> {
        self.modes.iter().chain(&self.fitted)
    }

    fn weights(&self) -> Vec<f64> {
        let of_kind = |components: &[Component], share: f64| {
            let even = EVEN_SHARE / components.len() as f64;
            masses(components).into_iter().map(move |mass| (share * ((1.0 - EVEN_SHARE) * mass + even)).ln())
        };
        normalise(&Vec::from_iter(of_kind(&self.modes, MODES_SHARE).chain(of_kind(&self.fitted, 1.0 - MODES_SHARE)))).0
    }

    fn see(&self, points: &DMatrix<f64>, weights: &[f64]) -> Seen {
        let standard: Vec<_> = self.components().map(|component| component.standardise(points)).collect();
        let densities: Vec<_> =
            self.components().zip(&standard).map(|(c, standard)| c.log_densities(standard)).collect();
        let log_weights: Vec<f64> = weights.iter().map(|weight| weight.ln()).collect();
        let of_point = |i: usize| densities.iter().zip(&log_weights).map(|(logs, weight)| weight + logs[i]).collect();
        Seen { standard, logs: (0..points.ncols()).map(of_point).collect() }
    }

    fn likeliest_mode(&self, logs: &[f64]) -> usize {
        (0..self.modes.len()).max_by(|&a, &b| logs[a].total_cmp(&logs[b])).unwrap_or(0)
    }

    /// Moves a particle of `x` into each mode that matters and has none. If it cannot jump out, R-hat will tell.
    pub fn seed(&self, x: &mut Particles, rng: &mut ChaCha8Rng) {
        let mut places =
            Vec::from_iter(self.see(&columns(x), &self.weights()).logs.iter().map(|l| self.likeliest_mode(l)));
        for (empty, _) in masses(&self.modes).iter().enumerate().filter(|&(_, &mass)| mass >= MATTERS) {
            let crowd = |&i: &usize| places.iter().filter(|&&place| place == places[i]).count();
            if let Some(i) = (0..x.len()).max_by_key(crowd).filter(|i| crowd(i) > 1 && !places.contains(&empty)) {
                self.modes[empty].draw(rng).iter().enumerate().for_each(|(k, &value)| x.coordinate_mut(k)[i] = value);
                places[i] = empty;
            }
        }
    }

    /// A proposal for each particle, and log q(x) - log q(proposal).
    pub fn propose(&mut self, x: &Particles, rng: &mut ChaCha8Rng) -> (Particles, Vec<f64>) {
        let (weights, mut points) = (self.weights(), columns(x));
        let before = self.see(&points, &weights);
        for (i, logs) in before.logs.iter().enumerate() {
            let (from, to) = (choose(&normalise(logs).0, rng), choose(&weights, rng));
            let to = self.components().nth(to).expect("there is a weight for each");
            points.set_column(i, &to.place(before.standard[from].column(i).into()));
        }
        let after = self.see(&points, &weights);
        let pairs = || before.logs.iter().zip(&after.logs);
        let places: Vec<_> =
            pairs().map(|(before, after)| (self.likeliest_mode(before), self.likeliest_mode(after))).collect();
        self.crossings += self.places.iter().zip(&places).filter(|(last, now)| last.0 != now.0).count();
        self.places = places;
        let log_ratios = pairs().map(|(before, after)| normalise(before).1 - normalise(after).1).collect();
        (Particles::from_fn(x.len(), x.dim(), |i, k| points[(k, i)]), log_ratios)
    }

    /// Takes note of which proposals were accepted.
    pub fn record(&mut self, jumped: &[bool]) {
        for (place, &jumped) in self.places.iter_mut().zip(jumped) {
            place.0 = if jumped { place.1 } else { place.0 };
            self.visits.get_mut(place.0).into_iter().for_each(|visits| *visits += 1);
        }
    }

    /// The particles of the last transition, each shifted from its own mode onto the first; `None` with one mode.
    pub fn superimposed(&self, metric: &Metric, white: &Particles) -> Option<Particles> {
        self.modes.first()?;
        let centres = whiten(metric, Particles::from_fn(self.modes.len(), white.dim(), |a, k| self.modes[a].centre[k]));
        let shifted = |i: usize, k| white.get(i, k) - centres.get(self.places[i].0, k) + centres.get(0, k);
        Some(Particles::from_fn(white.len(), white.dim(), shifted))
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

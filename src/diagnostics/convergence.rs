//! Each quantity's mean, spread and quantiles; its rank-normalised and folded R-hat, bulk and tail ESS, and the Monte
//! Carlo error of its mean (Vehtari, Gelman, Simpson, Carpenter and Bürkner 2021, section 4). The figures equal ArviZ's.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::ess::{Centred, split};
use super::normal::quantile_from;
use super::ranking::{Ranking, normal_scores};
use super::statistics::{mean_and_sd, quantile, sorted_quantile};
use crate::vectorised::vectorised;

/// Each half of a chain needs two draws to have a variance.
const MIN_LENGTH: usize = 4;
/// Of `Marginal::quantiles`.
pub(crate) const LEVELS: [f64; 3] = [0.05, 0.5, 0.95];

/// The figures of one quantity.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Marginal {
    pub mean: f64,
    /// Zero for a single draw.
    pub sd: f64,
    pub quantiles: [f64; 3],
    /// This and the rest are NaN where there are too few draws or chains.
    pub r_hat: f64,
    pub ess_bulk: f64,
    pub ess_tail: f64,
    pub mcse_mean: f64,
}

/// Of `count` quantities, whose `len` draws `read` writes chain by chain. Without `chains`, convergence is not judged.
pub(crate) fn marginals(
    count: usize,
    (len, chains): (usize, Option<usize>),
    read: &(dyn Fn(usize, &mut [f64]) + Sync),
) -> Vec<Marginal> {
    let halves = chains.filter(|chains| len / chains >= MIN_LENGTH).map(|chains| Halves::new(len, chains));
    let scratch = || (vec![0.0; len], Scratch::new(halves.as_ref().map_or(0, |halves| halves.places.len())));
    let marginal = |(draws, scratch): &mut (Vec<f64>, Scratch), index: usize| {
        read(index, draws);
        vectorised(
            #[inline(always)]
            || of_quantity(draws, halves.as_ref(), scratch),
        )
    };
    (0..count).into_par_iter().with_min_len(4).map_init(scratch, marginal).collect()
}

/// What all quantities share.
struct Halves {
    chains: usize,
    /// Of the draws, in the order of `split`.
    places: Vec<u32>,
    scores: Vec<f64>,
}

impl Halves {
    fn new(len: usize, chains: usize) -> Self {
        let places = split(&Vec::from_iter(0..len as u32), chains);
        Self { chains, scores: normal_scores(places.len()), places }
    }
}

struct Scratch {
    values: Vec<f64>,
    derived: Vec<f64>,
    ranking: Ranking,
}

impl Scratch {
    fn new(len: usize) -> Self {
        Self { values: vec![0.0; len], derived: vec![0.0; len], ranking: Ranking::new(len) }
    }
}

#[inline(always)]
fn of_quantity(draws: &mut [f64], halves: Option<&Halves>, scratch: &mut Scratch) -> Marginal {
    let (n, (mean, sd), nan) = (draws.len() as f64, mean_and_sd(draws), f64::NAN);
    let sd = sd * (n / (n - 1.0).max(1.0)).sqrt();
    let Some(Halves { chains, places, scores }) = halves.filter(|_| mean.is_finite()) else {
        let quantiles = LEVELS.map(|level| quantile(draws, level));
        return Marginal { mean, sd, quantiles, r_hat: nan, ess_bulk: nan, ess_tail: nan, mcse_mean: nan };
    };
    let Scratch { values, derived, ranking } = scratch;
    values.iter_mut().zip(places).for_each(|(value, &place)| *value = draws[place as usize]);
    ranking.sort(values);
    // Chains of odd length have lost their middle draws.
    let is_whole = values.len() == draws.len();
    let quantiles =
        LEVELS.map(|level| if is_whole { sorted_quantile(&ranking.sorted, level) } else { quantile(draws, level) });

    let mut ess_tail = f64::INFINITY;
    for tail in [0, 2] {
        // Nothing lies between the quantile and the rank below it, and rounding cannot move that.
        let below = ranking.sorted[(LEVELS[tail] * (values.len() - 1) as f64) as usize];
        let limit = if is_whole { below } else { quantiles[tail] };
        derived.iter_mut().zip(values.iter()).for_each(|(out, &value)| *out = if value <= limit { 1.0 } else { 0.0 });
        ess_tail = ess_tail.min(Centred::new(derived, 2 * chains).ess());
    }
    ranking.normalise(scores, derived);
    let bulk = Centred::new(derived, 2 * chains);
    let (ess_bulk, r_hat) = (bulk.ess(), bulk.r_hat());
    ranking.fold();
    ranking.normalise(scores, derived);
    let r_hat = if *chains > 1 { r_hat.max(Centred::new(derived, 2 * chains).r_hat()) } else { nan };
    let mcse_mean = sd / Centred::new(values, 2 * chains).ess().sqrt();
    Marginal { mean, sd, quantiles, r_hat, ess_bulk, ess_tail, mcse_mean }
}

/// The R-hat that independent draws, in `chains` of `length`, pass with probability `chance`.
///
/// With n draws in each of m halves, 1 + n (R-hat² - 1) is Fisher's F on m - 1 and m (n - 1) degrees of freedom.
/// Its quantile is Paulson's (1942).
pub(crate) fn chance_r_hat(chains: usize, length: usize, chance: f64) -> f64 {
    let (m, n, z) = (2.0 * chains as f64, (length / 2) as f64, -quantile_from(chance, 0.0));
    let (a, b) = (2.0 / (9.0 * (m - 1.0)), 2.0 / (9.0 * m * (n - 1.0)));
    let reach = z * (a * (1.0 - b).powi(2) + b * (1.0 - a).powi(2) - a * b * z * z).sqrt();
    let ratio = (((1.0 - a) * (1.0 - b) + reach) / ((1.0 - b).powi(2) - b * z * z)).powi(3);
    (1.0 + (ratio - 1.0) / n).sqrt()
}

//! Rank-normalised and folded R-hat, bulk and tail ESS, and the Monte Carlo error of a mean (Vehtari, Gelman,
//! Simpson, Carpenter and Bürkner 2021, section 4). The figures equal ArviZ's.

use rayon::prelude::*;

use super::ess::{Centred, split};
use super::normal::quantile_from;
use super::statistics::{mean_and_sd, quantile};
use crate::particles::Particles;

/// Each half of a chain needs two draws to have a variance.
const MIN_LENGTH: usize = 4;

/// The figures of one quantity; NaN where there are too few draws or chains.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Convergence {
    pub r_hat: f64,
    pub ess_bulk: f64,
    pub ess_tail: f64,
    pub mcse_mean: f64,
}

const UNKNOWN: Convergence =
    Convergence { r_hat: f64::NAN, ess_bulk: f64::NAN, ess_tail: f64::NAN, mcse_mean: f64::NAN };

/// Of each coordinate of `draws`, which come chain by chain.
pub(crate) fn convergence(draws: &Particles, chains: usize) -> Vec<Convergence> {
    let length = draws.len() / chains;
    if length < MIN_LENGTH {
        return vec![UNKNOWN; draws.dim()];
    }
    let scores = normal_scores(length / 2 * 2 * chains);
    draws.values().par_chunks(draws.len()).map(|draws| of_quantity(draws, chains, &scores)).collect()
}

/// The normal score of each rank from 1 to `count`, in steps of a half since ties share their mean rank.
fn normal_scores(count: usize) -> Vec<f64> {
    let mut scores = vec![0.0; 2 * count - 1];
    for at in (0..count - 1).rev() {
        scores[at] = quantile_from((at as f64 / 2.0 + 0.625) / (count as f64 + 0.25), scores[at + 1]);
        scores[2 * count - 2 - at] = -scores[at];
    }
    scores
}

/// A value and its place.
type Ranked = (f64, u32);

/// Integers sort over twice as fast as pairs, so each value's last bits first give way to its place.
fn ranked(values: &[f64]) -> Vec<Ranked> {
    let place_bits = values.len().next_power_of_two() as u64 - 1;
    let ordered = |bits: u64| bits ^ ((bits as i64 >> 63) as u64 | 1 << 63);
    let mut keys =
        Vec::from_iter(values.iter().zip(0..).map(|(value, at)| ordered(value.to_bits()) & !place_bits | at));
    keys.sort_unstable();
    let mut sorted = Vec::from_iter(keys.iter().map(|key| key & place_bits).map(|at| (values[at as usize], at as u32)));
    if !sorted.is_sorted_by(|a, b| a.0 <= b.0) {
        sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
    }
    sorted
}

fn rank_normalised(sorted: &[Ranked], scores: &[f64]) -> Vec<f64> {
    let (mut values, mut first) = (vec![0.0; sorted.len()], 0);
    for ties in sorted.chunk_by(|a, b| a.0 == b.0) {
        ties.iter().for_each(|&(_, place)| values[place as usize] = scores[2 * first + ties.len() - 1]);
        first += ties.len();
    }
    values
}

/// Distances from the median, in order: a merge of the two halves.
fn folded(sorted: &[Ranked]) -> Vec<Ranked> {
    let half = sorted.len() / 2;
    let median = (sorted[half - 1].0 + sorted[half].0) / 2.0;
    let (mut below, mut above) = (half, half);
    let next = |_| {
        let take_below =
            above == sorted.len() || (below > 0 && median - sorted[below - 1].0 <= sorted[above].0 - median);
        let (value, place) = sorted[if take_below { below - 1 } else { above }];
        (below, above) = (below - usize::from(take_below), above + usize::from(!take_below));
        ((value - median).abs(), place)
    };
    (0..sorted.len()).map(next).collect()
}

fn of_quantity(draws: &[f64], chains: usize, scores: &[f64]) -> Convergence {
    if !draws.iter().all(|value| value.is_finite()) {
        return UNKNOWN;
    }
    let halves = split(draws, chains);
    let centred = |values: Vec<f64>| Centred::new(values, 2 * chains);
    let sorted = ranked(&halves);
    let bulk = centred(rank_normalised(&sorted, scores));
    let spread = centred(rank_normalised(&folded(&sorted), scores));

    let tails = [0.05, 0.95].map(|level| {
        // Unless chains of odd length lost their middle draws, nothing lies between the quantile and the rank below it.
        let below = sorted[(level * (sorted.len() - 1) as f64) as usize].0;
        let limit = if halves.len() == draws.len() { below } else { quantile(&mut draws.to_vec(), level) };
        centred(halves.iter().map(|&value| f64::from(value <= limit)).collect()).ess()
    });
    let sd = mean_and_sd(draws).1 * (draws.len() as f64 / (draws.len() - 1) as f64).sqrt();
    Convergence {
        r_hat: if chains > 1 { bulk.r_hat().max(spread.r_hat()) } else { f64::NAN },
        ess_bulk: bulk.ess(),
        ess_tail: tails[0].min(tails[1]),
        mcse_mean: sd / centred(halves).ess().sqrt(),
    }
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

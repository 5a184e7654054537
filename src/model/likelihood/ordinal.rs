//! Levels in order: P(y <= k) = sigmoid(threshold[k] - eta) (McCullagh 1980).

use rand::RngExt;

use super::definition::{Anchor, At, Likelihood, Link};
use crate::model::special::{log_sigmoid, sigmoid};

/// The distances from eta up to the thresholds below and above `level`.
fn bounds(at: At, level: usize) -> (f64, f64) {
    let low = if level > 0 { at.own[level - 1] } else { f64::NEG_INFINITY };
    (low - at.eta[0], at.own.get(level).map_or(f64::INFINITY, |high| high - at.eta[0]))
}

/// As a product, which loses no digits in the tails.
fn probability(at: At, level: usize) -> f64 {
    let (low, high) = bounds(at, level);
    sigmoid(high) * sigmoid(-low) * -(low - high).exp_m1()
}

pub(super) const LIKELIHOOD: Likelihood = Likelihood {
    link: Link::CumulativeLogit,
    own: &[],
    evaluate: |row, at, in_eta, in_own| {
        let (level, (low, high)) = (row.y as usize, bounds(at, row.y as usize));
        let in_gap = (high - low).exp_m1().recip();
        in_eta[0] = sigmoid(low) - sigmoid(-high);
        if level > 0 {
            in_own[level - 1] = -sigmoid(low) - in_gap;
        }
        if level < at.own.len() {
            in_own[level] = sigmoid(-high) + in_gap;
        }
        log_sigmoid(high) + log_sigmoid(-low) + (-(low - high).exp_m1()).ln()
    },
    scoring: |row, at, _| {
        let (low, high) = bounds(at, row.y as usize);
        let cubes: f64 = (0..=at.own.len()).map(|level| probability(at, level).powi(3)).sum();
        (sigmoid(low) - sigmoid(-high), (1.0 - cubes) / 3.0)
    },
    dispersion: 0.0,
    // a is the level.
    anchor: |row| Anchor { a: row.y, ..Anchor::default() },
    mean: |_, at, out| out.iter_mut().enumerate().for_each(|(level, out)| *out = probability(at, level)),
    simulate: |_, at, rng| {
        let uniform: f64 = rng.random();
        at.own.iter().filter(|&threshold| sigmoid(threshold - at.eta[0]) < uniform).count() as f64
    },
};

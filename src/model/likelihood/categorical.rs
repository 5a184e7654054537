//! Levels without an order: the softmax of 0 for the first level, and of one predictor for each other.

use rand::RngExt;

use super::definition::{Anchor, At, Likelihood, Link};

fn log_normaliser(at: At) -> f64 {
    let top = at.eta.iter().copied().fold(0.0, f64::max);
    top + logits(at).map(|eta| (eta - top).exp()).sum::<f64>().ln()
}

fn logits(at: At<'_>) -> impl Iterator<Item = f64> {
    std::iter::once(0.0).chain(at.eta.iter().copied())
}

fn probabilities(at: At<'_>) -> impl Iterator<Item = f64> {
    let normaliser = log_normaliser(at);
    logits(at).map(move |eta| (eta - normaliser).exp())
}

pub(super) const LIKELIHOOD: Likelihood = Likelihood {
    link: Link::Softmax,
    own: &[],
    evaluate: |row, at, in_eta, _| {
        let level = row.y as usize;
        probabilities(at).enumerate().skip(1).for_each(|(k, chance)| in_eta[k - 1] = f64::from(k == level) - chance);
        logits(at).nth(level).unwrap_or(f64::NAN) - log_normaliser(at)
    },
    scoring: |row, at, output| {
        let chance = (at.eta[output] - log_normaliser(at)).exp();
        (f64::from(row.y as usize == output + 1) - chance, chance * (1.0 - chance))
    },
    dispersion: 0.0,
    // a is the level.
    anchor: |row| Anchor { a: row.y, ..Anchor::default() },
    mean: |_, at, out| out.iter_mut().zip(probabilities(at)).for_each(|(out, chance)| *out = chance),
    simulate: |_, at, rng| {
        let mut left: f64 = rng.random();
        let spends = |chance: f64| {
            left -= chance;
            left < 0.0
        };
        probabilities(at).position(spends).unwrap_or(0) as f64
    },
};

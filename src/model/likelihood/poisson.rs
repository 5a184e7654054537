//! y ~ Poisson(exp(eta)).

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::Poisson;

use super::definition::{Anchor, Likelihood, Link, Observation};
use crate::model::special::log_factorial;

/// A mean of zero, or one past any integer type, is its own draw.
pub(super) fn draw(mean: f64, rng: &mut ChaCha8Rng) -> f64 {
    Poisson::new(mean).map_or(mean, |poisson| rng.sample(poisson))
}

/// a is the count. No predictor fits a zero exactly, and there delta is eta.
pub(super) fn anchor(Observation { y, .. }: Observation) -> Anchor {
    let eta = y.max(1.0).ln();
    Anchor { eta, a: y, b: 0.0, constant: y * eta - y - log_factorial(y) }
}

pub(super) const LIKELIHOOD: Likelihood = Likelihood {
    link: Link::Log,
    own: &[],
    evaluate: |row, at, in_eta, _| {
        let mean = at.eta[0].exp();
        in_eta[0] = row.y - mean;
        row.y * at.eta[0] - mean - log_factorial(row.y)
    },
    scoring: |row, at, _| (row.y - at.eta[0].exp(), at.eta[0].exp()),
    dispersion: 0.0,
    anchor,
    mean: |_, at, out| out[0] = at.eta[0].exp(),
    simulate: |_, at, rng| draw(at.eta[0].exp(), rng),
};

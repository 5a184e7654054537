//! Positive numbers of mean mu = exp(eta) and variance mu² / shape.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::Gamma;

use super::definition::{Anchor, At, Likelihood, Link, Own};
use crate::model::special::{HALF_LOG_TAU, stirling};

pub(super) fn draw(at: At, rng: &mut ChaCha8Rng) -> f64 {
    at.eta[0].exp() * Gamma::new(at.own[0], at.own[0].recip()).map_or(f64::NAN, |gamma| rng.sample(gamma))
}

pub(super) const LIKELIHOOD: Likelihood = Likelihood {
    link: Link::Log,
    own: &[Own::SHAPE],
    evaluate: |row, at, in_eta, in_own| {
        let (shape, log_ratio, remainder) = (at.own[0], row.y.ln() - at.eta[0], stirling(at.own[0]));
        let miss = log_ratio.exp_m1() - log_ratio;
        (in_eta[0], in_own[0]) = (shape * log_ratio.exp_m1(), 0.5 / shape - remainder.1 - miss);
        shape.ln() / 2.0 - HALF_LOG_TAU - remainder.0 - shape * miss - row.y.ln()
    },
    scoring: |row, at, _| (at.own[0] * (row.y * (-at.eta[0]).exp() - 1.0), at.own[0]),
    dispersion: 1.0,
    anchor: |row| Anchor { eta: row.y.ln(), constant: -HALF_LOG_TAU - row.y.ln(), ..Anchor::default() },
    mean: |_, at, out| out[0] = at.eta[0].exp(),
    simulate: |_, at, rng| draw(at, rng),
};

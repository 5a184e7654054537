//! y ~ N(eta, sigma²).

use super::definition::{Anchor, Likelihood, Link, Own};
use crate::model::special::HALF_LOG_TAU;
use crate::random::normal;

pub(super) const LIKELIHOOD: Likelihood = Likelihood {
    link: Link::Identity,
    own: &[Own::SIGMA],
    evaluate: |row, at, in_eta, in_own| {
        let (sigma, z) = (at.own[0], (row.y - at.eta[0]) / at.own[0]);
        (in_eta[0], in_own[0]) = (z / sigma, (z * z - 1.0) / sigma);
        -z * z / 2.0 - sigma.ln() - HALF_LOG_TAU
    },
    scoring: |row, at, _| ((row.y - at.eta[0]) * at.own[0].powi(-2), at.own[0].powi(-2)),
    dispersion: -2.0,
    anchor: |row| Anchor { eta: row.y, constant: -HALF_LOG_TAU, ..Anchor::default() },
    mean: |_, at, out| out[0] = at.eta[0],
    simulate: |_, at, rng| at.eta[0] + at.own[0] * normal(rng),
};

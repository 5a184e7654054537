//! (y - eta) / sigma ~ Student's t with nu degrees of freedom.

use rand::RngExt;
use rand_distr::StudentT;

use super::definition::{Anchor, Likelihood, Link, Own};
use crate::model::distribution::Distribution;
use crate::model::special::{HALF_LOG_TAU, log_rising};

/// Above 1, so that the response has a mean. The prior is that of Juárez and Steel (2010).
const NU: Own = Own { name: "nu", lower: 1.0, prior: Some(Distribution::Gamma(2.0, 0.1)), start: 2.0 };

pub(super) const LIKELIHOOD: Likelihood = Likelihood {
    link: Link::Identity,
    own: &[Own::SIGMA, NU],
    evaluate: |row, at, in_eta, in_own| {
        let (sigma, nu, z) = (at.own[0], at.own[1], (row.y - at.eta[0]) / at.own[0]);
        let (normaliser, log, pull) = (log_rising(nu / 2.0, 0.5), (z * z / nu).ln_1p(), (nu + 1.0) * z / (nu + z * z));
        (in_eta[0], in_own[0]) = (pull / sigma, (pull * z - 1.0) / sigma);
        in_own[1] = (normaliser.1 - log + pull * z / nu) / 2.0;
        normaliser.0 - HALF_LOG_TAU - sigma.ln() - (nu + 1.0) / 2.0 * log
    },
    scoring: |row, at, _| {
        let (variance, nu, miss) = (at.own[0].powi(2), at.own[1], row.y - at.eta[0]);
        ((nu + 1.0) * miss / (nu * variance + miss * miss), (nu + 1.0) / (nu + 3.0) / variance)
    },
    dispersion: -2.0,
    anchor: |row| Anchor { eta: row.y, constant: -HALF_LOG_TAU, ..Anchor::default() },
    mean: |_, at, out| out[0] = at.eta[0],
    simulate: |_, at, rng| at.eta[0] + at.own[0] * StudentT::new(at.own[1]).map_or(f64::NAN, |t| rng.sample(t)),
};

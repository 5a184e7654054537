//! Counts of mean mu = exp(eta) and variance mu + mu² / shape: a Poisson whose mean is gamma distributed.

use super::definition::{Likelihood, Link, Own};
use super::{gamma, poisson};
use crate::model::special::{log_factorial, log_rising};

pub(super) const LIKELIHOOD: Likelihood = Likelihood {
    link: Link::Log,
    own: &[Own::SHAPE],
    evaluate: |row, at, in_eta, in_own| {
        let (y, mean, shape) = (row.y, at.eta[0].exp(), at.own[0]);
        let (rising, log) = (log_rising(shape, y), (mean / shape).ln_1p());
        in_eta[0] = shape * (y - mean) / (shape + mean);
        in_own[0] = rising.1 - log + (shape + y) * mean / (shape * (shape + mean));
        rising.0 - log_factorial(y) + y * at.eta[0] - (shape + y) * log
    },
    scoring: |row, at, _| {
        let (mean, shape) = (at.eta[0].exp(), at.own[0]);
        (shape * (row.y - mean) / (shape + mean), (mean.recip() + shape.recip()).recip())
    },
    dispersion: 0.0,
    anchor: poisson::anchor,
    mean: |_, at, out| out[0] = at.eta[0].exp(),
    simulate: |_, at, rng| poisson::draw(gamma::draw(at, rng), rng),
};

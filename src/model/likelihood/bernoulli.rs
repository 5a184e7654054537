//! P(y = 1) = sigmoid(eta).

use rand::RngExt;

use super::definition::{Anchor, Likelihood, Link};
use crate::model::special::{log_sigmoid, sigmoid};

pub(super) const LIKELIHOOD: Likelihood = Likelihood {
    link: Link::Logit,
    own: &[],
    evaluate: |row, at, in_eta, _| {
        let sign = 2.0 * row.y - 1.0;
        in_eta[0] = sign * sigmoid(-sign * at.eta[0]);
        log_sigmoid(sign * at.eta[0])
    },
    scoring: |row, at, _| {
        let chance = sigmoid(at.eta[0]);
        (row.y - chance, chance * (1.0 - chance))
    },
    dispersion: 0.0,
    // a is +1 or -1.
    anchor: |row| Anchor { a: 2.0 * row.y - 1.0, ..Anchor::default() },
    mean: |_, at, out| out[0] = sigmoid(at.eta[0]),
    simulate: |_, at, rng| f64::from(rng.random::<f64>() < sigmoid(at.eta[0])),
};

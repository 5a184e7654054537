//! y successes in n trials, each with probability sigmoid(eta).

use rand::RngExt;
use rand_distr::Binomial;

use super::definition::{Anchor, Likelihood, Link, Observation};
use crate::model::special::{log_factorial, log_sigmoid, sigmoid};

fn log_choose(Observation { y, trials }: Observation) -> f64 {
    log_factorial(trials) - log_factorial(y) - log_factorial(trials - y)
}

pub(super) const LIKELIHOOD: Likelihood = Likelihood {
    link: Link::Logit,
    own: &[],
    evaluate: |row, at, in_eta, _| {
        let (eta, failures) = (at.eta[0], row.trials - row.y);
        in_eta[0] = row.y * sigmoid(-eta) - failures * sigmoid(eta);
        log_choose(row) + row.y * log_sigmoid(eta) + failures * log_sigmoid(-eta)
    },
    scoring: |row, at, _| {
        let chance = sigmoid(at.eta[0]);
        (row.y - row.trials * chance, row.trials * chance * (1.0 - chance))
    },
    dispersion: 0.0,
    // a and b are the successes and the failures. Without one of them no predictor fits exactly, and delta is eta.
    anchor: |row| {
        let (a, b) = (row.y, row.trials - row.y);
        if a == 0.0 || b == 0.0 {
            return Anchor { a, b, ..Anchor::default() };
        }
        let constant = log_choose(row) + a * (a / row.trials).ln() + b * (b / row.trials).ln();
        Anchor { eta: (a / b).ln(), a, b, constant }
    },
    mean: |trials, at, out| out[0] = trials * sigmoid(at.eta[0]),
    simulate: |trials, at, rng| {
        Binomial::new(trials as u64, sigmoid(at.eta[0])).map_or(f64::NAN, |b| rng.sample(b) as f64)
    },
};

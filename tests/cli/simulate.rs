//! Mixed models simulated from their definitions in `docs/formulas.md`, with none of the product's code.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Binomial, Gamma, Poisson, StandardNormal, StudentT};

pub const FAMILIES: [&str; 9] =
    ["gaussian", "student", "bernoulli", "binomial", "poisson", "negbinomial", "gamma", "ordinal", "categorical"];
const TRIALS: u64 = 6;

pub fn normal(rng: &mut ChaCha8Rng) -> f64 {
    rng.sample(StandardNormal)
}

/// The left side of a formula for the column `y`.
pub fn response(family: &str) -> &'static str {
    if family == "binomial" { "y|trials(n)" } else { "y" }
}

/// What follows a parameter's name, for each of the family's predictors.
pub fn levels(family: &str) -> &'static [&'static str] {
    if family == "categorical" { &["[1]", "[2]"] } else { &[""] }
}

/// The likelihood's own parameters. Each family reads those that it has.
#[derive(Clone, Copy)]
pub struct Own {
    pub sigma: f64,
    pub nu: f64,
    pub shape: f64,
    pub thresholds: [f64; 2],
}

impl Own {
    pub const PLAIN: Self = Self { sigma: 1.0, nu: 5.0, shape: 8.0, thresholds: [-0.7, 0.7] };

    /// The cells `y,n` of a row with the predictors `eta`.
    pub fn observe(&self, family: &str, eta: &[f64], rng: &mut ChaCha8Rng) -> String {
        let (sigmoid, uniform) = (|x: f64| 1.0 / (1.0 + (-x).exp()), rng.random::<f64>());
        let gamma = rng.sample(Gamma::new(self.shape, eta[0].exp() / self.shape).unwrap());
        let y = match family {
            "gaussian" => eta[0] + self.sigma * normal(rng),
            "student" => eta[0] + self.sigma * rng.sample(StudentT::new(self.nu).unwrap()),
            "bernoulli" => f64::from(uniform < sigmoid(eta[0])),
            "binomial" => rng.sample(Binomial::new(TRIALS, sigmoid(eta[0])).unwrap()) as f64,
            "poisson" => rng.sample(Poisson::new(eta[0].exp()).unwrap()),
            "negbinomial" => rng.sample(Poisson::new(gamma).unwrap()),
            "gamma" => gamma,
            "ordinal" => self.thresholds.iter().map(|threshold| f64::from(uniform > sigmoid(threshold - eta[0]))).sum(),
            _ => {
                let place = uniform * (1.0 + eta[0].exp() + eta[1].exp());
                f64::from(place > 1.0) + f64::from(place > 1.0 + eta[0].exp())
            }
        };
        format!("{y},{TRIALS}")
    }
}

//! What a family must define.

use rand_chacha::ChaCha8Rng;

use crate::model::distribution::Distribution;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Link {
    Identity,
    Log,
    Logit,
    /// P(y <= k) = sigmoid(threshold[k] - eta). The thresholds take the intercept's place.
    CumulativeLogit,
    /// One predictor for each level but the first.
    Softmax,
}

/// A positive parameter of the likelihood's own. Its coordinate is ln(value - lower).
pub(crate) struct Own {
    pub name: &'static str,
    pub lower: f64,
    /// `None` for a scale of the response, which has that scale's units and default prior.
    pub prior: Option<Distribution>,
    /// The coordinate's start.
    pub start: f64,
}

impl Own {
    pub const SIGMA: Self = Self { name: "sigma", lower: 0.0, prior: None, start: 0.0 };
    pub const SHAPE: Self =
        Self { name: "shape", lower: 0.0, prior: Some(Distribution::InverseGamma(0.4, 0.3)), start: 0.0 };
}

#[derive(Clone, Copy)]
pub(crate) struct Observation {
    pub y: f64,
    /// 1 where the family has none.
    pub trials: f64,
}

/// A row's predictors, and the likelihood's own parameters or its thresholds.
#[derive(Clone, Copy)]
pub(crate) struct At<'a> {
    pub eta: &'a [f64],
    pub own: &'a [f64],
}

/// What the f32 form needs of a row.
#[derive(Default)]
pub(crate) struct Anchor {
    /// delta is the predictor less this.
    pub eta: f64,
    /// Two numbers that the family's own files define.
    pub a: f64,
    pub b: f64,
    /// The log likelihood less its f32 form. It does not depend on the parameters.
    pub constant: f64,
}

pub(crate) struct Likelihood {
    pub link: Link,
    pub own: &'static [Own],
    /// Returns the log likelihood, and writes its derivatives in the predictors and in `own`, which start at zero.
    pub evaluate: fn(Observation, At, &mut [f64], &mut [f64]) -> f64,
    /// For Fisher scoring in one predictor: the derivative alone, which is far cheaper, and the information.
    pub scoring: fn(Observation, At, usize) -> (f64, f64),
    /// The information goes as the first own parameter to this power.
    pub dispersion: f64,
    pub anchor: fn(Observation) -> Anchor,
    /// Given the trials, writes the response's mean, or else each level's probability.
    pub mean: fn(f64, At, &mut [f64]),
    /// A new observation, given the trials.
    pub simulate: fn(f64, At, &mut ChaCha8Rng) -> f64,
}

//! A parameter block: adjacent coordinates that share a name, a transform, a kind of prior and a start.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::distribution::Distribution;
use super::factor::{factor, pair, partial_correlations};
use super::predictor::Term;
use super::prior::{Prior, PriorTerm};
use crate::particles::Particles;
use crate::random::normal;

/// What kind of parameter it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// Of a target or a user's model.
    Coordinate,
    /// Or a threshold.
    Intercept,
    Coefficient,
    /// The standard deviation of group effects.
    Scale,
    Correlation,
    /// Of the likelihood.
    Own,
    /// Of a group, in this term and column of `Rows::terms`, and for this output.
    Effect {
        source: usize,
        column: usize,
        output: usize,
    },
    /// A weight or bias of the network.
    Weight,
}

/// How the reported parameters follow from the coordinates x. A list of `units` repeats as the last axis does.
#[derive(Clone, Debug)]
pub(super) enum Transform {
    Identity,
    /// x times its feature's unit. A feature feeds `fan` adjacent coordinates.
    Weights {
        units: Vec<f64>,
        fan: usize,
    },
    /// origin + unit (x - centres.weights), where the weights are the model's first coordinates.
    Biases {
        centres: Vec<f64>,
        origin: f64,
        unit: f64,
    },
    /// The first x and the exponentials of the next ones, summed, plus centres.weights.
    Thresholds {
        centres: Vec<f64>,
    },
    /// lower + unit exp(x).
    Exp {
        lower: f64,
        units: Vec<f64>,
    },
    Correlations(Term),
    /// L z, each times its column's unit.
    Effects {
        term: Term,
        units: Vec<f64>,
    },
}

/// Where one coordinate starts.
#[derive(Clone, Copy, Debug)]
pub(super) enum Start {
    /// A mean and a standard deviation.
    Normal(f64, f64),
    Uniform(f64, f64),
}

#[derive(Clone, Debug)]
pub(super) struct ParameterBlock {
    /// Its columns in `draws.csv` are this, then one index from 1 for each axis of `shape`.
    pub stem: String,
    pub shape: Vec<usize>,
    /// Its first coordinate.
    pub first: usize,
    /// One for each parameter; the last axis varies fastest.
    pub names: Vec<String>,
    pub transform: Transform,
    /// These three repeat if they are shorter than the block.
    pub roles: Vec<Role>,
    pub priors: Vec<Prior>,
    pub starts: Vec<Start>,
    /// Each parameter's prior in the data's units; empty where that says nothing.
    pub stated: Vec<Distribution>,
}

/// The factor of `term` at each particle of `x`.
fn factors(term: &Term, x: &Particles) -> Vec<nalgebra::DMatrix<f64>> {
    (0..x.len()).map(|i| factor(term.width, &term.scales().map(|k| x.get(i, k)).collect::<Vec<_>>())).collect()
}

impl ParameterBlock {
    /// All coordinates of a model that reports them as they are.
    pub fn coordinates(names: Vec<String>, starts: Vec<Start>) -> Self {
        let (stem, shape, roles, priors) = ("x".into(), vec![names.len()], vec![Role::Coordinate], vec![Prior::Flat]);
        Self { stem, shape, first: 0, names, transform: Transform::Identity, roles, priors, starts, stated: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.names.len()
    }

    pub fn column(&self, mut index: usize) -> String {
        let mut suffix = String::new();
        for size in self.shape.iter().rev() {
            suffix = format!(".{}{suffix}", index % size + 1);
            index /= size;
        }
        self.stem.clone() + &suffix
    }

    pub fn role(&self, index: usize) -> Role {
        self.roles[index % self.roles.len()]
    }

    pub fn prior(&self, index: usize) -> Prior {
        self.priors[index % self.priors.len()]
    }

    pub fn draw_start(&self, index: usize, rng: &mut ChaCha8Rng) -> f64 {
        match self.starts[index % self.starts.len()] {
            Start::Normal(mean, sd) => mean + sd * normal(rng),
            Start::Uniform(low, high) => rng.random_range(low..high),
        }
    }

    /// Writes the block's parameters, one after another, for each particle of `x`.
    pub fn report(&self, x: &Particles, out: &mut [f64]) {
        let n = x.len();
        out.copy_from_slice(&x.values()[self.first * n..][..self.len() * n]);
        let exp = |log: f64| log.min(PriorTerm::MAX_LOG).exp();
        match &self.transform {
            Transform::Identity => {}
            Transform::Weights { units, fan } => each(out, n, |k, _, value| value * units[k / fan]),
            Transform::Biases { centres, origin, unit } => {
                let centring = centring(centres, self.len(), x);
                each(out, n, |k, i, value| origin + unit * (value - centring.get(i, k)));
            }
            Transform::Thresholds { centres } => {
                out.iter_mut().zip(centring(centres, 1, x).values()).for_each(|(value, centring)| *value += centring);
                (n..out.len()).for_each(|at| out[at] = out[at - n] + exp(out[at]));
            }
            Transform::Exp { lower, units } => each(out, n, |k, _, value| lower + units[k] * exp(value)),
            Transform::Correlations(term) => {
                for (i, factor) in factors(term, x).iter().enumerate() {
                    for (a, b) in (0..term.width).flat_map(|a| (0..a).map(move |b| (a, b))) {
                        let at = pair(term.width, a, b) - term.width;
                        out[at * n + i] = factor.row(a).normalize().dot(&factor.row(b).normalize());
                    }
                }
            }
            Transform::Effects { term, units } => {
                let (factors, q) = (factors(term, x), term.width);
                for (j, l) in (0..q).rev().flat_map(|j| (0..=j).rev().map(move |l| (j, l))) {
                    let entries: Vec<f64> = factors.iter().map(|factor| units[j] * factor[(j, l)]).collect();
                    for (g, out) in out.chunks_mut(q * n).enumerate() {
                        let terms = out[j * n..].iter_mut().zip(&entries).zip(x.coordinate(self.first + g * q + l));
                        terms.for_each(|((out, entry), z)| *out = entry * z + if l < j { *out } else { 0.0 });
                    }
                }
            }
        }
    }

    /// The inverse of `report`, in place. `x` already holds the other blocks' coordinates that the transform reads.
    pub fn invert(&self, x: &Particles, values: &mut [f64]) {
        let n = x.len();
        match &self.transform {
            Transform::Identity => {}
            Transform::Weights { units, fan } => each(values, n, |k, _, value| value / units[k / fan]),
            Transform::Biases { centres, origin, unit } => {
                let centring = centring(centres, self.len(), x);
                each(values, n, |k, i, value| (value - origin) / unit + centring.get(i, k));
            }
            Transform::Thresholds { centres } => {
                (n..values.len()).rev().for_each(|at| values[at] = (values[at] - values[at - n]).ln());
                values
                    .iter_mut()
                    .zip(centring(centres, 1, x).values())
                    .for_each(|(value, centring)| *value -= centring);
            }
            Transform::Exp { lower, units } => each(values, n, |k, _, value| ((value - lower) / units[k]).ln()),
            Transform::Correlations(term) => {
                for i in 0..n {
                    let partial =
                        partial_correlations(term.width, &Vec::from_iter(values[i..].iter().step_by(n).copied()));
                    values[i..].iter_mut().step_by(n).zip(partial).for_each(|(value, partial)| *value = partial);
                }
            }
            Transform::Effects { term, units } => {
                for (i, factor) in factors(term, x).iter().enumerate() {
                    for k in 0..self.len() {
                        let j = k % term.width;
                        let earlier: f64 = (0..j).map(|l| factor[(j, l)] * values[(k - j + l) * n + i]).sum();
                        values[k * n + i] = (values[k * n + i] / units[j] - earlier) / factor[(j, j)];
                    }
                }
            }
        }
    }

    /// Whether the transform reads other blocks' coordinates.
    pub fn depends_on_others(&self) -> bool {
        matches!(self.transform, Transform::Biases { .. } | Transform::Thresholds { .. } | Transform::Effects { .. })
    }

    /// Whether the transform adds and subtracts numbers far larger than the parameter's own spread.
    pub fn cancels(&self) -> bool {
        let (Transform::Biases { centres, .. } | Transform::Thresholds { centres }) = &self.transform else {
            return false;
        };
        centres.iter().any(|centre| centre.abs() > 100.0)
    }
}

/// Replaces each value by `new(parameter, particle, value)`.
fn each(values: &mut [f64], n: usize, new: impl Fn(usize, usize, f64) -> f64) {
    for (k, values) in values.chunks_mut(n).enumerate() {
        values.iter_mut().enumerate().for_each(|(i, value)| *value = new(k, i, *value));
    }
}

/// centres.weights for each of `fan` units.
fn centring(centres: &[f64], fan: usize, x: &Particles) -> Particles {
    let mut sums = Particles::zeros(x.len(), fan);
    for k in 0..centres.len() * fan {
        let terms = sums.coordinate_mut(k % fan).iter_mut().zip(x.coordinate(k));
        terms.for_each(|(sum, weight)| *sum += centres[k / fan] * weight);
    }
    sums
}

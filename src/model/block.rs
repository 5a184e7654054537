//! A parameter block: adjacent coordinates that share a name, a transform, a kind of prior and a start.

use std::fmt::Write;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::distribution::Distribution;
use super::factor::{factor, pair, partial_correlations};
use super::predictor::Term;
use super::prior::{Prior, PriorTerm};
use crate::particles::{Draws, Particles};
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
fn factors(term: &Term, x: &Draws) -> Vec<nalgebra::DMatrix<f64>> {
    (0..x.len()).map(|i| factor(term.width, &x.part_of(i, term.scales()))).collect()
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

    pub fn column(&self, index: usize) -> String {
        let (mut column, mut stride) = (String::with_capacity(self.stem.len() + 8) + &self.stem, self.len());
        for size in &self.shape {
            stride /= size;
            let _ = write!(column, ".{}", index / stride % size + 1);
        }
        column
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

    /// What `report` needs of `x` beside a parameter's own coordinates: a few values for each draw.
    pub fn prepare(&self, x: &Draws) -> Particles {
        match &self.transform {
            Transform::Identity | Transform::Weights { .. } | Transform::Exp { .. } => Particles::default(),
            Transform::Biases { centres, .. } => centring(centres, self.len(), x),
            Transform::Thresholds { centres } => centring(centres, 1, x),
            Transform::Correlations(term) => {
                let mut correlations = Particles::zeros(x.len(), self.len());
                for (i, factor) in factors(term, x).iter().enumerate() {
                    for (a, b) in (0..term.width).flat_map(|a| (0..a).map(move |b| (a, b))) {
                        correlations.coordinate_mut(pair(term.width, a, b) - term.width)[i] =
                            factor.row(a).normalize().dot(&factor.row(b).normalize());
                    }
                }
                correlations
            }
            Transform::Effects { term, units } => {
                let (factors, q) = (factors(term, x), term.width);
                Particles::from_fn(x.len(), q * q, |i, entry| units[entry / q] * factors[i][(entry / q, entry % q)])
            }
        }
    }

    /// Writes one of the block's parameters for each draw of `x`.
    #[inline(always)]
    pub fn report(&self, x: &Draws, prepared: &Particles, index: usize, out: &mut [f64]) {
        let (own, exp) = (self.first + index, |log: f64| log.min(PriorTerm::MAX_LOG).exp());
        x.read(if matches!(self.transform, Transform::Thresholds { .. }) { self.first } else { own }, out);
        match &self.transform {
            Transform::Identity => {}
            Transform::Weights { units, fan } => {
                let unit = units[index / fan];
                out.iter_mut().for_each(|value| *value *= unit);
            }
            Transform::Biases { origin, unit, .. } => {
                with(out, prepared.coordinate(index), |value, centring| origin + unit * (value - centring));
            }
            Transform::Thresholds { .. } => {
                with(out, prepared.coordinate(0), |value, centring| value + centring);
                (self.first + 1..=own).for_each(|k| with(out, &x.coordinate(k), |value, gap| value + exp(gap)));
            }
            Transform::Exp { lower, units } => {
                out.iter_mut().for_each(|value| *value = lower + units[index] * exp(*value));
            }
            Transform::Correlations(_) => out.copy_from_slice(prepared.coordinate(index)),
            Transform::Effects { term: Term { width: q, .. }, .. } => {
                let j = index % q;
                with(out, prepared.coordinate(j * q + j), |z, entry| entry * z);
                for l in (0..j).rev() {
                    let mut earlier = x.coordinate(own - j + l);
                    with(&mut earlier, prepared.coordinate(j * q + l), |z, entry| entry * z);
                    with(out, &earlier, |sum, term| term + sum);
                }
            }
        }
    }

    /// The inverse of `report`, in place. `x` already holds the other blocks' coordinates that the transform reads.
    pub fn invert(&self, x: &Draws, values: &mut [f64]) {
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

/// Replaces each value by `new(value, other)`.
#[inline(always)]
fn with(values: &mut [f64], others: &[f64], new: impl Fn(f64, f64) -> f64) {
    values.iter_mut().zip(others).for_each(|(value, &other)| *value = new(*value, other));
}

/// centres.weights for each of `fan` units.
fn centring(centres: &[f64], fan: usize, x: &Draws) -> Particles {
    let (mut sums, mut weights) = (Particles::zeros(x.len(), fan), vec![0.0; x.len()]);
    for k in 0..centres.len() * fan {
        x.read(k, &mut weights);
        let (centre, terms) = (centres[k / fan], sums.coordinate_mut(k % fan).iter_mut().zip(&weights));
        terms.for_each(|(sum, weight)| *sum += centre * weight);
    }
    sums
}

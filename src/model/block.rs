//! A parameter block: adjacent coordinates that share a name, a transform, a kind of prior and a start.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::predictor::MAX_LOG_SCALE;
use crate::particles::Particles;
use crate::random::normal;

/// What kind of parameter it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// Of a target or a user's model.
    Coordinate,
    Intercept,
    Coefficient,
    /// The standard deviation of group effects.
    Scale,
    Effect,
    /// A weight or bias of the network.
    Weight,
}

/// How the reported parameters follow from the coordinates x.
#[derive(Clone, Debug)]
pub(super) enum Transform {
    Identity,
    /// x over the standard deviation of its feature. A feature feeds `units` adjacent coordinates.
    Weights {
        sds: Vec<f64>,
        units: usize,
    },
    /// x less what centring the features took. The weights are the model's first coordinates.
    Biases {
        centres: Vec<f64>,
    },
    Exp,
    /// x times the exponential of this coordinate.
    Effects {
        log_scale: usize,
    },
}

/// The prior of one coordinate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Prior {
    /// The density holds its own.
    Flat,
    Normal {
        mean: f64,
        sd: f64,
    },
}

/// Where one coordinate starts.
#[derive(Clone, Copy, Debug)]
pub(super) enum Start {
    /// Around zero, with this standard deviation.
    Normal(f64),
    Uniform(f64, f64),
}

#[derive(Clone, Debug)]
pub(super) struct ParameterBlock {
    /// Its columns in `draws.csv` are this, then one index from 1 for each axis of `shape`.
    pub stem: String,
    pub shape: Vec<usize>,
    pub role: Role,
    /// Its first coordinate.
    pub first: usize,
    /// One for each parameter; the last axis varies fastest.
    pub names: Vec<String>,
    pub transform: Transform,
    /// These two repeat if they are shorter than the block.
    pub priors: Vec<Prior>,
    pub starts: Vec<Start>,
}

fn scale(log_scale: f64) -> f64 {
    log_scale.min(MAX_LOG_SCALE).exp()
}

impl ParameterBlock {
    /// All coordinates of a model that reports them as they are.
    pub fn coordinates(names: Vec<String>, starts: Vec<Start>) -> Self {
        let (stem, shape, role) = ("x".into(), vec![names.len()], Role::Coordinate);
        Self { stem, shape, role, first: 0, names, transform: Transform::Identity, priors: vec![Prior::Flat], starts }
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

    pub fn prior(&self, index: usize) -> Prior {
        self.priors[index % self.priors.len()]
    }

    pub fn draw_start(&self, index: usize, rng: &mut ChaCha8Rng) -> f64 {
        match self.starts[index % self.starts.len()] {
            Start::Normal(sd) => sd * normal(rng),
            Start::Uniform(low, high) => rng.random_range(low..high),
        }
    }

    /// Writes parameter `index` of each particle of `x`.
    pub fn report(&self, x: &Particles, index: usize, out: &mut [f64]) {
        out.copy_from_slice(x.coordinate(self.first + index));
        match &self.transform {
            Transform::Identity => {}
            Transform::Weights { sds, units } => out.iter_mut().for_each(|value| *value /= sds[index / units]),
            Transform::Biases { centres } => self.add_centring(centres, x, index, -1.0, out),
            Transform::Exp => out.iter_mut().for_each(|value| *value = scale(*value)),
            Transform::Effects { log_scale } => {
                out.iter_mut().zip(x.coordinate(*log_scale)).for_each(|(value, &log)| *value *= scale(log));
            }
        }
    }

    /// The inverse of `report`, in place. `x` already holds the coordinates that the transform reads.
    pub fn invert(&self, x: &Particles, index: usize, values: &mut [f64]) {
        match &self.transform {
            Transform::Identity => {}
            Transform::Weights { sds, units } => values.iter_mut().for_each(|value| *value *= sds[index / units]),
            Transform::Biases { centres } => self.add_centring(centres, x, index, 1.0, values),
            Transform::Exp => values.iter_mut().for_each(|value| *value = value.ln()),
            Transform::Effects { log_scale } => {
                values.iter_mut().zip(x.coordinate(*log_scale)).for_each(|(value, &log)| *value /= scale(log));
            }
        }
    }

    /// Whether the transform reads other blocks' coordinates.
    pub fn depends_on_others(&self) -> bool {
        matches!(self.transform, Transform::Biases { .. } | Transform::Effects { .. })
    }

    fn add_centring(&self, centres: &[f64], x: &Particles, unit: usize, sign: f64, out: &mut [f64]) {
        for (j, centre) in centres.iter().enumerate() {
            let weights = x.coordinate(j * self.len() + unit);
            out.iter_mut().zip(weights).for_each(|(value, weight)| *value += sign * centre * weight);
        }
    }
}

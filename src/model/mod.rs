//! What each target is: its parameters, priors and start. The backends do the arithmetic.

mod custom;
mod regression;
mod target;

use std::sync::Arc;

use rand::RngExt;

pub use custom::LogDensity;
pub(crate) use custom::{ShaderModel, evaluate_on_host};
pub(crate) use regression::{Family, Priors, Regression};
pub(crate) use target::{MIX8_SD, Target, gauss50, mix8_centres};

use crate::particles::Particles;
use crate::random::{Stream, generator, normal};

/// A density to sample. Cloning is cheap.
#[derive(Clone)]
pub(crate) enum Model {
    Target(Target),
    Regression(Arc<Regression>),
    Host(Arc<dyn LogDensity>),
    Shader(Arc<ShaderModel>),
}

impl Model {
    pub fn dim(&self) -> usize {
        match self {
            Self::Target(target) => target.dim(),
            Self::Regression(regression) => regression.dim(),
            Self::Host(density) => density.dim(),
            Self::Shader(shader) => shader.dim,
        }
    }

    /// The default starting particles.
    pub fn start(&self, len: usize, seed: u64) -> Particles {
        let mut rng = generator(seed, Stream::Start, 0);
        let start = match self {
            Self::Target(target) => target.start(),
            Self::Regression(regression) => Start::Normal(regression.start_sd()),
            // Stan's default, which users' models are commonly written to survive.
            Self::Host(_) | Self::Shader(_) => Start::Cube(2.0),
        };
        Particles::from_fn(len, self.dim(), |_, k| match start {
            Start::Normal(sd) => sd * normal(&mut rng),
            Start::Cube(half) => rng.random_range(-half..half),
            Start::Rectangle(sides) => rng.random_range(sides[k].0..sides[k].1),
        })
    }
}

/// A starting distribution; `Normal` and `Cube` are centred on the origin.
#[derive(Clone, Copy)]
enum Start {
    Normal(f64),
    Cube(f64),
    Rectangle([(f64, f64); 2]),
}

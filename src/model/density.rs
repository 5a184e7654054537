//! A density to sample, and all that a sampler may know of it.

use std::sync::Arc;

use super::block::{ParameterBlock, Start};
use super::host::BatchDensity;
use super::parameters::Parameters;
use super::regression::Regression;
use super::shader::ShaderModel;
use super::target::Target;

/// Stan's default start, which users' models are commonly written to survive.
const USERS_START: Start = Start::Uniform(-2.0, 2.0);

/// Cloning is cheap.
#[derive(Clone)]
pub(crate) enum Model {
    Target(Target),
    Regression(Arc<Regression>),
    Host(Arc<dyn BatchDensity>),
    Shader(Arc<ShaderModel>),
}

/// What a model declares of its modes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Modes {
    /// One that matters.
    Single,
    /// Many that predict alike, as a network has. Single parameters then mean nothing.
    Equivalent,
    Unknown,
}

impl Model {
    pub fn dim(&self) -> usize {
        match self {
            Self::Target(target) => target.dim(),
            Self::Regression(regression) => regression.predictor.dim(),
            Self::Host(density) => density.dim(),
            Self::Shader(shader) => shader.dim,
        }
    }

    /// Its name in the results.
    pub fn name(&self) -> String {
        match self {
            Self::Target(target) => target.name(),
            Self::Regression(regression) => regression.name(),
            Self::Host(_) => "custom".into(),
            Self::Shader(shader) => shader.file_name.clone(),
        }
    }

    pub fn parameters(&self) -> Parameters {
        let dim = self.dim();
        let numbered = || (0..dim).map(super::host::numbered).collect();
        let (names, starts) = match self {
            Self::Regression(regression) => return regression.parameters.clone(),
            Self::Target(target) => (numbered(), target.starts()),
            Self::Host(density) => ((0..dim).map(|k| density.name(k)).collect(), vec![USERS_START]),
            Self::Shader(_) => (numbered(), vec![USERS_START]),
        };
        Parameters::new(vec![ParameterBlock::coordinates(names, starts)])
    }

    /// The built-in targets declare nothing, so that they fare as a user's own model would.
    pub fn modes(&self) -> Modes {
        match self {
            Self::Regression(regression) if regression.predictor.hidden.is_some() => Modes::Equivalent,
            Self::Regression(_) => Modes::Single,
            Self::Host(density) if density.has_one_mode() => Modes::Single,
            Self::Target(_) | Self::Host(_) | Self::Shader(_) => Modes::Unknown,
        }
    }

    /// Rough operations for one particle's gradient, beyond a few for each coordinate. Zero where unknown.
    pub fn gradient_work(&self) -> usize {
        match self {
            Self::Regression(regression) => regression.gradient_work(),
            Self::Shader(shader) => 20 * shader.data.len(),
            Self::Target(_) | Self::Host(_) => 0,
        }
    }

    /// The relative precision of a log density whose gradient a user wrote, and which is therefore checked.
    pub fn users_precision(&self) -> Option<f64> {
        match self {
            Self::Shader(_) => Some(4.0 * f64::from(f32::EPSILON)),
            Self::Host(_) => Some(1e-12),
            Self::Target(_) | Self::Regression(_) => None,
        }
    }

    /// A checkpoint cannot hold a user's Rust or Python code.
    pub fn can_resume(&self) -> bool {
        !matches!(self, Self::Host(_))
    }

    /// The regression, which declares its group structure and can predict.
    pub fn regression(&self) -> Option<&Regression> {
        match self {
            Self::Regression(regression) => Some(regression),
            _ => None,
        }
    }
}

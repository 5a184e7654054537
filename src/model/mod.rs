//! What is sampled: parameter blocks, and what a model declares of itself. The backends do the arithmetic.

mod block;
mod density;
mod host;
mod parameters;
mod predictor;
mod preset;
mod regression;
mod shader;
mod target;

pub(crate) use block::Role;
pub(crate) use density::{Model, Modes};
pub use host::{BatchDensity, DensityError, LogDensity};
pub(crate) use host::{Pointwise, evaluate_on_host};
pub(crate) use parameters::Parameters;
pub(crate) use predictor::{MAX_LOG_SCALE, Predictor};
pub(crate) use preset::{Preset, Priors};
pub(crate) use regression::Regression;
pub(crate) use shader::ShaderModel;
pub(crate) use target::{MIX8_SD, Target, gauss50, mix8_centres};

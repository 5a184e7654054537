//! What is sampled: parameter blocks, and for a regression a likelihood and the terms of its predictor.

mod block;
mod density;
mod distribution;
mod factor;
mod host;
mod likelihood;
mod linear;
mod network;
mod parameters;
mod partition;
mod predictor;
mod preset;
mod prior;
mod regression;
mod response;
mod shader;
mod shard;
mod special;
mod target;

pub(crate) use block::Role;
pub(crate) use density::{Model, Modes};
pub(crate) use factor::{factor, factor_gradient};
pub use host::{BatchDensity, DensityError, LogDensity};
pub(crate) use host::{Pointwise, evaluate_on_host};
pub(crate) use likelihood::{At, Link};
pub(crate) use parameters::Parameters;
pub(crate) use partition::View;
pub(crate) use predictor::{MAX_WIDTH, Predictor, Term};
pub(crate) use preset::{Preset, Priors};
pub(crate) use prior::{MAX_LOG_SCALE, PriorTerm, Support};
pub(crate) use regression::{Regression, Shard, Specification};
pub(crate) use response::{Response, RowConstants};
pub(crate) use shader::ShaderModel;
pub(crate) use shard::Task;
pub(crate) use target::{MIX8_SD, Target, gauss50, mix8_centres};

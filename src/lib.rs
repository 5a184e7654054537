//! A Bayesian sampler: multirate Stein variational gradient descent on any GPU, or on the CPU.

mod backend;
mod conformance;
mod data;
mod error;
mod memory;
mod model;
mod particles;
mod random;
mod sampler;
mod settings;

pub use error::{Error, Result};
pub use model::LogDensity;
pub use settings::{BackendChoice, Kernel, Method, Settings};

//! A Bayesian sampler: multirate Stein variational gradient descent on any GPU, or on the CPU.
//!
//! Implement [`LogDensity`] for your model and call [`sample`]. The default [`Settings`] need no
//! tuning, and the run judges its own draws.
//!
//! ```
//! use mrsvgd_gpu::{LogDensity, Settings, Status, sample};
//!
//! /// The mean of observations with unit variance, under a flat prior.
//! struct Mean(Vec<f64>);
//!
//! impl LogDensity for Mean {
//!     fn dim(&self) -> usize {
//!         1
//!     }
//!
//!     fn log_density(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
//!         gradient[0] = self.0.iter().map(|y| y - x[0]).sum();
//!         self.0.iter().map(|y| -(y - x[0]).powi(2) / 2.0).sum()
//!     }
//! }
//!
//! let posterior = sample(Mean(vec![2.0, 2.5, 3.5, 4.0]), &Settings::default())?;
//! let mean = &posterior.parameters()[0];
//! assert_eq!(posterior.status(), Status::Converged);
//! assert!((mean.mean - 3.0).abs() < 0.05 && (mean.sd - 0.5).abs() < 0.05);
//! # Ok::<(), mrsvgd_gpu::Error>(())
//! ```
//!
//! [`sample_with_progress`] adds a callback for progress and cancelling, and [`sample_batch`] takes a
//! model that evaluates all particles at once. Regressions on data files and
//! models in WGSL are run from the `mrsvgd-gpu` command.

mod backend;
mod bench;
#[doc(hidden)]
pub mod binding;
mod cli;
mod compare;
mod conformance;
mod diagnostics;
mod error;
mod fit;
mod formula;
mod input;
mod memory;
mod model;
mod output;
mod particles;
mod plot;
mod posterior;
mod predict;
mod random;
mod ranks;
mod run;
mod sample;
mod sampler;
mod settings;
mod store;
mod vectorised;

// For the binary alone; not part of the library's promise.
#[doc(hidden)]
pub use cli::command_line;
pub use error::{Error, Result};
pub use model::{BatchDensity, DensityError, LogDensity};
pub use posterior::Posterior;
pub use run::{Parameter, Progress, Status};
pub use sample::{sample, sample_batch, sample_with_progress};
pub use settings::{BackendChoice, Kernel, Method, Settings};

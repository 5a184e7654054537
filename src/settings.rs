//! What a user can ask of a run.

use serde::{Deserialize, Serialize};

/// The sampling method.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// Tunes itself, checks its answer and stops by itself.
    #[default]
    Auto,
    /// Plain SVGD: one Euler step of drift and repulsion.
    Svgd,
    /// Strang splitting: repulsion on both sides of a drift step.
    Strang,
    /// Multirate: several repulsion substeps to each drift step.
    Mr,
    /// Adaptive multirate: drift substeps chosen by an error estimate.
    AdaptMr,
    /// Langevin dynamics, without a Metropolis step.
    Sgld,
    /// Langevin dynamics with momentum, without a Metropolis step.
    Sghmc,
}

/// The kernel of the particle methods, as a function of q = |x - y|² and the bandwidth b.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Kernel {
    /// exp(-q / 2b).
    #[default]
    Rbf,
    /// The mean of rbf at b/2, b and 2b.
    Multiscale,
    /// (1 + q/b)^(-1/2).
    Imq,
}

/// Where the arithmetic runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum BackendChoice {
    /// A hardware GPU when there is one and the job gains from it, else the CPU.
    #[default]
    Auto,
    /// Compute shaders on any adapter, software included. Never falls back.
    Gpu,
    /// Threads and SIMD, in f32.
    Cpu,
    /// Plain f64 loops: slow, for checking the other two.
    Reference,
}

/// How to sample.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Settings {}

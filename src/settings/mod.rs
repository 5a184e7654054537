//! What a user can ask of a run.

pub(crate) mod defaults;
mod resolve;

use serde::{Deserialize, Serialize};

pub(crate) use resolve::{MAX_PARTICLES, flag_name};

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
    /// 1 + u.u' in whitened coordinates u, which it implies.
    Affine,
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

/// How to sample. The default is [`Method::Auto`], which needs no tuning.
///
/// Each field is the command-line flag of the same name, and messages call it by that flag. `None`
/// takes the default. A setting that the method does not read gives a warning.
///
/// ```
/// use mrsvgd_gpu::{Method, Settings};
///
/// let mut settings = Settings::default();
/// settings.method = Method::AdaptMr;
/// settings.iters = Some(500);
/// ```
#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
#[command(about = None, long_about = None, mut_args = resolve::describe_default)]
#[non_exhaustive]
pub struct Settings {
    /// The sampling method
    #[arg(long, value_enum, default_value_t)]
    pub method: Method,
    /// The same seed gives the same draws on one backend
    #[arg(long, value_name = "S", default_value_t)]
    pub seed: u64,
    /// Where the arithmetic runs
    #[arg(long, value_enum, default_value_t)]
    pub backend: BackendChoice,
    /// The adapter, by a part of its name or its index in `devices`
    #[arg(long, value_name = "NAME_OR_INDEX")]
    pub device: Option<String>,
    /// The number of particles; for sgld and sghmc, of chains
    #[arg(long, value_name = "N")]
    pub particles: Option<usize>,
    /// The steps that a named method takes; for auto, the most it may take
    #[arg(long, value_name = "K")]
    pub iters: Option<usize>,
    /// The steps between rows of the trace
    #[arg(long, value_name = "K")]
    pub checkpoint_every: Option<usize>,
    /// The starting particles, one a row.
    #[arg(skip)]
    pub init: Option<Vec<Vec<f64>>>,

    /// The step size; by default it is set from the curvature at the start, or at each step when whitened
    #[arg(long, value_name = "H", help_heading = NAMED)]
    pub step: Option<f64>,
    /// The kernel of svgd, strang, mr and adapt-mr
    #[arg(long, value_enum, help_heading = NAMED)]
    pub kernel: Option<Kernel>,
    /// Move in the coordinates of the particles' own mean and covariance
    #[arg(long, help_heading = NAMED)]
    pub whiten: bool,
    /// The bandwidth, as a multiple of the median squared distance
    #[arg(long, value_name = "C", help_heading = NAMED)]
    pub bandwidth_scale: Option<f64>,
    /// The repulsion substeps of strang and mr
    #[arg(long, value_name = "M", help_heading = NAMED)]
    pub substeps: Option<usize>,
    /// The error tolerance of adapt-mr
    #[arg(long, value_name = "T", help_heading = NAMED)]
    pub tol: Option<f64>,
    /// The fewest drift substeps that adapt-mr may choose
    #[arg(long, value_name = "M", help_heading = NAMED)]
    pub min_substeps: Option<usize>,
    /// The most drift substeps that adapt-mr may choose
    #[arg(long, value_name = "M", help_heading = NAMED)]
    pub max_substeps: Option<usize>,
    /// Holds each score component within +-C; 0 for no clip
    #[arg(long, value_name = "C", help_heading = NAMED)]
    pub score_clip: Option<f64>,
    /// The share of its velocity that sghmc keeps at each step
    #[arg(long, value_name = "B", help_heading = NAMED)]
    pub momentum: Option<f64>,
    /// The friction of sghmc; by default 1 - momentum, the right temperature
    #[arg(long, value_name = "A", help_heading = NAMED)]
    pub friction: Option<f64>,
    /// How many of each chain's latest iterates are kept as draws
    #[arg(long, value_name = "K", help_heading = NAMED)]
    pub window: Option<usize>,
    /// Stop once the checkpoints keep getting worse, and return the best one
    #[arg(long, help_heading = NAMED)]
    pub early_stop: bool,
}

const NAMED: &str = "Named methods";

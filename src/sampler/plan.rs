//! A method's settings with every default filled in.

use serde::Serialize;

use crate::backend::Demand;
use crate::model::{Model, Modes};
use crate::settings::{Kernel, Method, Settings, defaults};

/// `auto` reads only `seed`, `particles` and `chains`.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Plan {
    pub method: Method,
    pub seed: u64,
    /// For `sgld` and `sghmc`, the number of independent chains.
    pub particles: usize,
    /// How many of the particles `auto` samples with, once they have reached the posterior.
    #[serde(skip)]
    pub chains: usize,
    /// `None` until the run has set a default. A whitened method then goes on choosing its own.
    pub step: Option<f64>,
    pub kernel: Kernel,
    pub whiten: bool,
    pub bandwidth_scale: f64,
    pub substeps: usize,
    pub tol: f64,
    pub min_substeps: usize,
    pub max_substeps: usize,
    pub score_clip: Option<f64>,
    pub momentum: f64,
    pub friction: f64,
    /// How many of a chain's latest iterates make its sample.
    pub window: usize,
}

impl Plan {
    pub(super) fn new(settings: &Settings, particles: usize, chains: usize, dim: usize) -> Self {
        let method = settings.method;
        let whiten = settings.whitens();
        // The paper's clip is in the model's units, which whitening is there to forget.
        let clipped = matches!(method, Method::Mr | Method::AdaptMr) && !whiten;
        let score_clip = settings.score_clip.or(clipped.then_some(defaults::MULTIRATE_SCORE_CLIP));
        let min_substeps = settings.min_substeps.unwrap_or(defaults::SUBSTEP_RANGE.0);
        let momentum = settings.momentum.unwrap_or(defaults::MOMENTUM);
        let substeps = if method == Method::Strang { defaults::STRANG_SUBSTEPS } else { defaults::MR_SUBSTEPS };
        Self {
            method,
            seed: settings.seed,
            particles,
            chains,
            step: settings.step,
            kernel: settings.kernel.unwrap_or_default(),
            whiten,
            bandwidth_scale: settings.bandwidth_scale.unwrap_or(defaults::BANDWIDTH_SCALE),
            substeps: settings.substeps.unwrap_or(substeps),
            tol: settings.tol.unwrap_or(defaults::TOL),
            min_substeps,
            max_substeps: settings.max_substeps.unwrap_or(defaults::SUBSTEP_RANGE.1.max(min_substeps)),
            score_clip: score_clip.filter(|&clip| clip > 0.0 && method.reads("score_clip")),
            momentum,
            friction: settings.friction.unwrap_or(1.0 - momentum),
            window: settings.window.unwrap_or((defaults::WINDOW_VALUES / particles / dim).clamp(1, defaults::WINDOW)),
        }
    }

    /// Roughly what a run of at most `iters` steps will take.
    pub fn demand(&self, model: &Model, iters: Option<usize>) -> Demand {
        let (steps, dim) = (iters.unwrap_or(usize::MAX) as f64, model.dim() as f64);
        let (gradients, kernels) = match self.method {
            // Measured: 500 to 2,000 gradients for a linear model, and ten times that for a network.
            Method::Auto if model.modes() == Modes::Equivalent => ((100.0 * steps).min(10_000.0), 0.0),
            Method::Auto => ((5.0 * steps).min(1000.0), 0.0),
            Method::Svgd => (steps, steps),
            Method::Strang => (steps, steps * (2 * self.substeps + 1) as f64),
            Method::Mr => (steps, steps * (self.substeps + 1) as f64),
            Method::AdaptMr => (3.0 * steps, 4.0 * steps),
            Method::Sgld | Method::Sghmc => (steps, 0.0),
        };
        let n = if self.method == Method::Auto { self.chains } else { self.particles } as f64;
        let kernel = if self.kernel == Kernel::Affine { 4.0 * dim * dim } else { n * (5.0 * dim + 20.0) };
        let operations = n * (gradients * model.gradient_work() as f64 + kernels * kernel);
        Demand { particles: self.particles, passes: gradients + kernels, operations }
    }

    /// The mean of a radial kernel over the particles, as measured on normal clouds. It scales the drift.
    pub fn mean_kernel(&self) -> f64 {
        let reach = if self.kernel == Kernel::Imq { 1.5 } else { 0.75 };
        (reach * self.bandwidth_scale.sqrt() + 1.0 / self.particles as f64).min(1.0)
    }
}

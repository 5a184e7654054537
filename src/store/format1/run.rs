//! Where a run stood.

use serde::Deserialize;

use super::auto::AutoState;
use super::points::Points;
use crate::store::convert::{Convert, stored};
use crate::{backend, run, sampler, settings};

stored! {
    #[serde(rename_all = "kebab-case")]
    enum Method for settings::Method { Auto, Svgd, Strang, Mr, AdaptMr, Sgld, Sghmc }
}

stored! {
    #[serde(rename_all = "kebab-case")]
    enum BackendChoice for settings::BackendChoice { Auto, Gpu, Cpu, Reference }
}

stored! {
    struct BackendInfo for backend::BackendInfo { name: String, device: String, software: bool }
}

stored! {
    #[serde(rename_all = "snake_case")]
    enum Monitor for run::Monitor { Ksd, ValidationNll, TestNll }
}

stored! {
    struct EarlyStop for run::EarlyStop { monitor: Monitor, slack: f64, patience: usize }
}

stored! {
    struct Cost for sampler::Cost { gradient_evals: u64, kernel_evals: u64 }
}

stored! {
    struct Metrics for run::Metrics {
        ksd: Option<f64>,
        mean_log_density: Option<f64>,
        ess: Option<f64>,
        mean_error: Option<f64>,
        covariance_error: Option<f64>,
        mode_coverage: Option<f64>,
        mode_entropy: Option<f64>,
        mode_imbalance: Option<f64>,
        validation_nll: Option<f64>,
        test_nll: Option<f64>,
        test_accuracy: Option<f64>,
        test_ece: Option<f64>,
    }
}

stored! {
    struct Checkpoint for run::Checkpoint {
        iteration: usize,
        stage: String,
        substeps: Option<f64>,
        cost: Cost,
        sampling_s: f64,
        finite: bool,
        metrics: Metrics,
    }
}

stored! {
    struct StageCost for run::StageCost {
        name: String,
        steps: usize,
        gradient_evals: u64,
        kernel_evals: u64,
        sampling_s: f64,
    }
}

stored! {
    enum End for run::End { MethodDone, OutOfBudget, StoppedEarly }
}

stored! {
    struct Guard for run::Guard { extent: f64, mean_log_density: f64 }
}

stored! {
    struct History for run::History {
        steps: usize,
        cost: Cost,
        wall_s: f64,
        stages: Vec<StageCost>,
        stage: usize,
        substeps: usize,
        trace: Vec<Checkpoint>,
        best: Option<(usize, Points)>,
        bad_in_a_row: usize,
        guard: Option<Guard>,
        end: Option<End>,
        warnings: Vec<String>,
    }
}

stored! {
    struct LangevinState for sampler::LangevinState { x: Points, velocity: Points, window: Points, iterates: usize }
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Kernel {
    Rbf,
    Multiscale,
    Imq,
}

#[derive(Deserialize)]
struct Plan {
    method: Method,
    seed: u64,
    particles: usize,
    step: f64,
    kernel: Kernel,
    bandwidth_scale: f64,
    substeps: usize,
    tol: f64,
    min_substeps: usize,
    max_substeps: usize,
    score_clip: Option<f64>,
    momentum: f64,
    friction: f64,
    window: usize,
}

impl Convert<sampler::Plan> for Plan {
    fn convert(&self) -> sampler::Plan {
        sampler::Plan {
            method: self.method.convert(),
            seed: self.seed,
            particles: self.particles,
            chains: self.particles.min(sampler::DEFAULT_CHAINS),
            step: Some(self.step),
            kernel: match self.kernel {
                Kernel::Rbf => settings::Kernel::Rbf,
                Kernel::Multiscale => settings::Kernel::Multiscale,
                Kernel::Imq => settings::Kernel::Imq,
            },
            whiten: false,
            bandwidth_scale: self.bandwidth_scale,
            substeps: self.substeps,
            tol: self.tol,
            min_substeps: self.min_substeps,
            max_substeps: self.max_substeps,
            score_clip: self.score_clip,
            momentum: self.momentum,
            friction: self.friction,
            window: self.window,
        }
    }
}

#[derive(Deserialize)]
struct Protocol {
    plan: Plan,
    backend: BackendChoice,
    device: Option<String>,
    iters: Option<usize>,
    checkpoint_every: Option<usize>,
    early_stop: Option<EarlyStop>,
}

#[derive(Deserialize)]
enum State {
    Particles(Points),
    Chain(LangevinState),
    Auto(Box<AutoState>),
}

#[derive(Deserialize)]
pub(crate) struct Snapshot {
    protocol: Protocol,
    history: History,
    sampler: State,
}

impl Convert<run::Snapshot> for Snapshot {
    fn convert(&self) -> run::Snapshot {
        let Self { protocol, history, sampler } = self;
        let passed = matches!(history.end, Some(End::MethodDone));
        run::Snapshot {
            protocol: run::Protocol {
                plan: protocol.plan.convert(),
                backend: protocol.backend.convert(),
                device: protocol.device.clone(),
                iters: protocol.iters,
                checkpoint_every: protocol.checkpoint_every,
                early_stop: protocol.early_stop.convert(),
            },
            history: history.convert(),
            sampler: match sampler {
                State::Particles(x) => sampler::State::Particles(x.convert()),
                State::Chain(state) => sampler::State::Langevin(state.convert()),
                State::Auto(state) => sampler::State::Auto(state.migrate(passed)),
            },
        }
    }
}

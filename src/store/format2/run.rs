//! Where a run stood.

use serde::{Deserialize, Serialize};

use super::draws::{Block, Draws};
use crate::store::convert::{Convert, stored};
use crate::store::format1::points::Points;
use crate::store::format1::run::{BackendChoice, EarlyStop, History, LangevinState, Method};
use crate::{run, sampler, settings};

stored! {
    #[serde(rename_all = "kebab-case")]
    enum Kernel for settings::Kernel { Rbf, Multiscale, Imq, Affine }
}

stored! {
    struct Plan for sampler::Plan {
        method: Method,
        seed: u64,
        particles: usize,
        chains: usize,
        step: Option<f64>,
        kernel: Kernel,
        whiten: bool,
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
}

stored! {
    struct Protocol for run::Protocol {
        plan: Plan,
        backend: BackendChoice,
        device: Option<String>,
        iters: Option<usize>,
        checkpoint_every: Option<usize>,
        early_stop: Option<EarlyStop>,
    }
}

stored! {
    struct Verdict for sampler::Verdict { converged: bool, warnings: Vec<String>, diagnostics: Vec<(String, f64)> }
}

stored! {
    struct Answer for sampler::Answer { draws: Draws, chains: usize, mean_log_density: Option<f64>, verdict: Verdict }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Bytes(#[serde(with = "serde_bytes")] Vec<u8>);

impl Convert<Vec<u8>> for Bytes {
    fn convert(&self) -> Vec<u8> {
        self.0.clone()
    }
}

impl Convert<Bytes> for Vec<u8> {
    fn convert(&self) -> Bytes {
        Bytes(self.clone())
    }
}

stored! {
    struct AutoState for sampler::AutoState {
        particles: Block,
        answer: Option<Answer>,
        revision: u32,
        progress: Bytes,
        blocks: Vec<Block>,
    }
}

stored! {
    enum State for sampler::State {
        Particles(x: Points),
        Whitened { x: Points, step: f64 },
        Langevin(state: LangevinState),
        Auto(state: AutoState),
    }
}

stored! {
    struct Snapshot for run::Snapshot { protocol: Protocol, history: History, sampler: State }
}

//! What a run was asked to sample, and what `predict` and `compare` need.

use std::sync::Arc;

use super::data::{Encoding, Family, Selection, Split};
use super::draws::Draws;
use crate::store::convert::stored;
use crate::store::format1::job::{DataFile, Preset, ShaderModel, Target};
use crate::{model, run};

stored! {
    struct Priors for model::Priors {
        coefficient_sd: f64,
        two_valued_sd: Option<f64>,
        intercept_sd: f64,
        log_tau_mean: f64,
        log_tau_sd: f64,
    }
}

stored! {
    struct Specification for model::Specification { preset: Option<(Preset, Priors)>, priors: Vec<String>, prior_only: bool }
}

stored! {
    struct Response for model::Response { family: Family, levels: usize, centre: f64, scale: f64 }
}

stored! {
    enum Job for run::Job { Target(target: Target), Shader(shader: Arc<ShaderModel>), Fit(fit: Box<FitJob>) }
}

stored! {
    struct FitJob for run::FitJob {
        data: DataFile,
        more_data: Vec<String>,
        test: Option<DataFile>,
        selection: Selection,
        split: Split,
        specification: Specification,
        outputs: Outputs,
    }
}

stored! {
    struct Outputs for run::Outputs { loo: bool, save_effects: bool, commands: Vec<String> }
}

stored! {
    struct Loo for run::Loo {
        response: String,
        is_density: bool,
        checksum: u32,
        rows: Vec<u32>,
        copies: Vec<f64>,
        elpd: Vec<f64>,
        pareto_k: Vec<f64>,
        pareto_k_limit: f64,
        p_loo: f64,
        doubt: Option<String>,
    }
}

stored! {
    struct Fitted for run::Fitted {
        specification: Specification,
        response: Response,
        encoding: Arc<Encoding>,
        draws: Draws,
        doubt: Option<String>,
    }
}

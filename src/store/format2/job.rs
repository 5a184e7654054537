//! What a run was asked to sample, and what `predict` needs.

use std::sync::Arc;

use super::data::{Encoding, Selection, Split};
use crate::run;
use crate::store::convert::stored;
use crate::store::format1::job::{DataFile, Preset, Priors, ShaderModel, Target};
use crate::store::format1::points::Points;

stored! {
    enum Job for run::Job { Target(target: Target), Shader(shader: Arc<ShaderModel>), Fit(fit: Box<FitJob>) }
}

stored! {
    struct FitJob for run::FitJob {
        data: DataFile,
        test: Option<DataFile>,
        selection: Selection,
        split: Split,
        preset: Preset,
        priors: Priors,
    }
}

stored! {
    struct Fitted for run::Fitted {
        preset: Preset,
        encoding: Arc<Encoding>,
        draws: Arc<Points>,
        doubt: Option<String>,
    }
}

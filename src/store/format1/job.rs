//! What a run was asked to sample, and what `predict` needs.

use std::sync::Arc;

use serde::Deserialize;

use super::data::{Encoding, Selection, Split};
use super::points::Points;
use crate::store::convert::{Convert, stored};
use crate::{model, run};

stored! {
    #[serde(rename_all = "kebab-case")]
    enum Target for model::Target { Banana, Ring, Squiggly, TwoMoons, Funnel, Mix8, Gauss50 }
}

stored! {
    struct ShaderModel for model::ShaderModel {
        file_name: String,
        source: String,
        dim: usize,
        data: Vec<f32>,
        data_columns: usize,
    }
}

stored! {
    enum Preset for model::Preset { Logistic, Hlr, Bnn { hidden: usize } }
}

#[derive(Deserialize)]
struct Priors {
    coefficient_sd: f64,
    intercept_sd: f64,
    log_tau_mean: f64,
    log_tau_sd: f64,
}

impl Convert<model::Priors> for Priors {
    fn convert(&self) -> model::Priors {
        let Self { coefficient_sd, intercept_sd, log_tau_mean, log_tau_sd } = *self;
        model::Priors { coefficient_sd, two_valued_sd: None, intercept_sd, log_tau_mean, log_tau_sd }
    }
}

stored! {
    struct DataFile for run::DataFile { name: String, path: Option<String>, fingerprint: String }
}

#[derive(Deserialize)]
pub(crate) enum Job {
    Target(Target),
    Shader(Arc<ShaderModel>),
    Fit(Box<Fit>),
}

#[derive(Deserialize)]
pub(crate) struct Fit {
    data: DataFile,
    test: Option<DataFile>,
    selection: Selection,
    split: Split,
    family: Preset,
    priors: Priors,
}

impl Convert<run::Job> for Job {
    fn convert(&self) -> run::Job {
        match self {
            Self::Target(target) => run::Job::Target(target.convert()),
            Self::Shader(shader) => run::Job::Shader(shader.convert()),
            Self::Fit(fit) => run::Job::Fit(Box::new(run::FitJob {
                data: fit.data.convert(),
                more_data: Vec::new(),
                test: fit.test.convert(),
                selection: fit.selection.convert(),
                split: fit.split.convert(),
                specification: model::Specification {
                    preset: Some((fit.family.convert(), fit.priors.convert())),
                    ..Default::default()
                },
                outputs: run::Outputs::default(),
            })),
        }
    }
}

#[derive(Deserialize)]
pub(crate) struct Fitted {
    family: Preset,
    encoding: Encoding,
    draws: Points,
    doubt: Option<String>,
}

impl Convert<run::Fitted> for Fitted {
    fn convert(&self) -> run::Fitted {
        run::Fitted {
            // Predictions do not depend on the priors.
            specification: model::Specification::papers(self.family.convert()),
            response: model::Response::BINARY,
            encoding: Arc::new(self.encoding.convert()),
            draws: self.draws.draws(),
            doubt: self.doubt.clone(),
        }
    }
}

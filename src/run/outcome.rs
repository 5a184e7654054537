//! Everything that a finished run knows.

use std::sync::OnceLock;

use serde::Serialize;

use super::accelerated::Placement;
use super::job::Fitted;
use super::loo::Loo;
use super::metrics::Scores;
use super::problem::Problem;
use super::record::{Checkpoint, Protocol, StageCost};
use super::summary::Parameter;
use crate::backend::BackendInfo;
use crate::error::Result;
use crate::model::Reported;
use crate::particles::{Draws, Particles};
use crate::sampler::Cost;

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// `auto` stopped by itself, and its draws passed every check.
    Converged,
    /// A named method took its steps. That says nothing of the draws: read the warnings.
    Finished,
    /// `auto` failed a check, or ran out of steps. The warnings say what to try.
    NotConverged,
    /// The particles turned non-finite or blew up. The draws are those of a finite checkpoint.
    Diverged,
    /// The run was cancelled. The draws are those it had reached.
    Interrupted,
}

/// The word that `summary.json` uses.
impl std::fmt::Display for Status {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Converged => "converged",
            Self::Finished => "finished",
            Self::NotConverged => "not_converged",
            Self::Diverged => "diverged",
            Self::Interrupted => "interrupted",
        })
    }
}

pub(crate) struct Outcome {
    pub problem: Problem,
    pub protocol: Protocol,
    pub backend: BackendInfo,
    pub status: Status,
    /// After `Status::Diverged`, the first says what to change.
    pub warnings: Vec<String>,
    /// Whether any of them is about the draws, rather than the input or the settings.
    pub particles_warned: bool,
    /// The figures behind the status and the warnings, by name.
    pub diagnostics: Vec<(String, f64)>,

    /// The steps taken, and what they cost.
    pub steps: usize,
    pub cost: Cost,
    pub stages: Vec<StageCost>,
    /// Seconds from opening the backend to the summary, over all resumptions.
    pub wall_s: f64,
    pub stopped_early: bool,

    /// From the start to the last step; only the last rows of a diverged run are not `finite`.
    pub trace: Vec<Checkpoint>,
    /// The row of `trace` that `draws` belong to: the best with early stopping, else the last finite one.
    pub kept: usize,
    /// In the model's coordinates.
    pub draws: Draws,
    /// The draws come chain by chain; 1 where they are no chains.
    pub chains: usize,
    /// The draws of the reported parameters.
    pub reported: Reported,
    /// All of them at once, which only callers of the library ask for.
    pub(super) values: OnceLock<Particles>,
    /// Of `draws`, in the order of `draws.csv`.
    pub parameters: Vec<Parameter>,
    /// Of `draws` on the test rows, with the calibration bins.
    pub test: Option<Scores>,
    pub loo: Option<Loo>,
}

impl Outcome {
    /// The checkpoint that the results describe.
    pub fn kept(&self) -> &Checkpoint {
        &self.trace[self.kept]
    }

    pub fn values(&self) -> &Particles {
        self.values.get_or_init(|| self.reported.to_particles())
    }

    /// The last finite checkpoint.
    pub fn last(&self) -> &Checkpoint {
        self.trace.iter().rfind(|checkpoint| checkpoint.finite).unwrap_or(self.kept())
    }

    /// The metrics of the results that apply, each under its name in the output files.
    pub fn metrics(&self) -> Vec<(&'static str, f64)> {
        let auc = self.test.as_ref().and_then(|test| test.classes.as_ref()?.auc);
        let named = self.kept().metrics.named().into_iter().chain([("test_auc", auc)]);
        named.filter_map(|(name, value)| Some((name, value?))).chain(self.loo.iter().flat_map(Loo::named)).collect()
    }

    /// The run's status, if it is a reason to doubt the draws.
    fn doubt(&self) -> Option<String> {
        match self.status {
            Status::Finished if self.particles_warned => Some("finished, with warnings about its particles".into()),
            Status::Converged | Status::Finished => None,
            status => Some(status.to_string()),
        }
    }

    /// Cross-validates the draws, if that was asked for and they are final.
    pub(super) fn with_loo(mut self, placement: Placement) -> Result<Self> {
        if !matches!(self.status, Status::Diverged | Status::Interrupted) {
            self.loo = Loo::new(&self.problem, (&self.draws, &self.reported), self.chains, self.doubt(), placement)?;
            self.warnings.extend(self.loo.as_ref().and_then(Loo::warning));
        }
        Ok(self)
    }

    /// What `predict` needs, if the run fitted a file.
    pub fn fitted(&self) -> Option<Fitted> {
        let (regression, encoding) = (self.problem.regression()?, self.problem.encoding.clone()?);
        Some(Fitted {
            specification: regression.specification.clone(),
            response: regression.response,
            encoding,
            draws: self.draws.clone(),
            doubt: self.doubt(),
        })
    }

    /// Seconds in the method's steps.
    pub fn sampling_s(&self) -> f64 {
        self.stages.iter().fold(0.0, |total, stage| total + stage.sampling_s)
    }
}

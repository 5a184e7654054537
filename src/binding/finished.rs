//! A run that has ended, and that no folder holds yet.

use super::folders::in_scratch_folder;
use super::model::FittedModel;
use crate::error::Result;
use crate::output::{self, Files};
use crate::particles::Particles;
use crate::run::{Job, Outcome, Snapshot};

/// The results of `fit` or `sample`.
pub struct Finished {
    pub(super) outcome: Outcome,
    /// How the data were understood.
    pub notes: Vec<String>,
    /// `None` for a density of the caller's, which no folder can hold.
    pub(super) checkpoint: Option<(Job, Snapshot)>,
    pub(super) piped: [Option<Vec<u8>>; 2],
}

impl Finished {
    /// `summary.json`.
    pub fn summary(&self) -> Vec<u8> {
        let mut text = Vec::new();
        output::write_summary(&self.outcome, &mut text).expect("writing to memory cannot fail");
        text
    }

    /// All draws of one parameter after all of another, in the summary's order.
    pub fn draws(&self) -> &[f64] {
        self.outcome.values().values()
    }

    /// Makes the results those of these parameters, whose `values` are laid out as `draws`.
    pub fn restate(&mut self, names: Vec<String>, values: Vec<f64>) {
        let values = Particles::from_coordinates(self.outcome.draws.len(), names.len(), values);
        self.outcome.restate(names, values);
    }

    /// The regression, if the run fitted one.
    pub fn model(&self) -> Option<FittedModel> {
        let Outcome { problem, loo, .. } = &self.outcome;
        Some(FittedModel { fitted: self.outcome.fitted()?, loo: loo.clone(), problem: Some(problem.clone()) })
    }

    /// The files that the command would have written.
    pub fn files(&self) -> Result<Files> {
        in_scratch_folder(|mut folder| {
            if let Some((job, snapshot)) = &self.checkpoint {
                folder.begin(job, snapshot, self.piped.each_ref().map(Option::as_deref))?;
            }
            folder.write_results(&self.outcome, None)?;
            folder.files()
        })
    }
}

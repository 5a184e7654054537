//! What a run was asked to sample, kept in its checkpoint so that `resume` can build the same problem.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::formula::{Encoding, GroupTerm, Selection, Split};
use crate::input::{Source, open_part};
use crate::model::{Predictor, Response, ShaderModel, Specification, Target};
use crate::particles::Draws;
use crate::ranks::Ranks;

pub(crate) enum Job {
    Target(Target),
    Shader(Arc<ShaderModel>),
    Fit(Box<FitJob>),
}

pub(crate) struct FitJob {
    /// Its name and its fingerprint are of all the files, and its path is the first one's.
    pub data: DataFile,
    /// The absolute paths of any further files.
    pub more_data: Vec<String>,
    pub test: Option<DataFile>,
    pub selection: Selection,
    pub split: Split,
    pub specification: Specification,
    pub outputs: Outputs,
}

/// What a fit is asked to give, where that does not change its draws.
#[derive(Clone)]
pub(crate) struct Outputs {
    pub loo: bool,
    /// Whether `draws.csv` has the group effects.
    pub save_effects: bool,
    /// How the fit was asked for, and each `resume` that changed it.
    pub commands: Vec<String>,
}

impl Default for Outputs {
    fn default() -> Self {
        Self { loo: false, save_effects: true, commands: Vec::new() }
    }
}

/// A data file as it was when the run began.
pub(crate) struct DataFile {
    pub name: String,
    /// Absolute; `None` for a pipe, whose bytes the run's folder keeps.
    pub path: Option<String>,
    pub fingerprint: String,
}

impl DataFile {
    pub fn new(path: &Path, source: &Source) -> Self {
        let file = path.canonicalize().ok().filter(|file| path != "-" && file.is_file());
        let path = file.map(|file| file.to_string_lossy().into_owned());
        Self { name: source.name().into(), path, fingerprint: source.fingerprint() }
    }

    /// The bytes that the run's folder must keep.
    pub fn piped(&self, source: &Source) -> Option<Vec<u8>> {
        self.path.is_none().then(|| source.bytes().to_vec())
    }

    /// Opens the same data again: at `moved`, which `flag` gave, or else where it was, with the files in `more`, or
    /// else in `copy`.
    pub fn reopen(
        &self,
        more: &[String],
        moved: &[PathBuf],
        flag: &str,
        copy: PathBuf,
        ranks: &Ranks,
    ) -> Result<Source> {
        let known = [self.path.as_ref().map_or(copy, PathBuf::from)].into_iter().chain(more.iter().map(PathBuf::from));
        let paths = if moved.is_empty() { known.collect() } else { moved.to_vec() };
        if let Some(path) = paths.iter().find(|path| moved.is_empty() && !path.exists()) {
            return Err(Error::Input(format!(
                "the run's data file {} is gone: give its new place with {flag}",
                path.display()
            )));
        }
        let source = open_part(&paths, ranks)?;
        if source.fingerprint() != self.fingerprint {
            return Err(Error::Input(format!(
                "the data have changed since the run began: {} is not what it read. Give the original file with \
                 {flag}, or start a new run",
                source.name()
            )));
        }
        Ok(source)
    }
}

/// What `predict` needs. Cloning is cheap.
#[derive(Clone)]
pub(crate) struct Fitted {
    pub specification: Specification,
    pub response: Response,
    pub encoding: Arc<Encoding>,
    /// In the model's coordinates.
    pub draws: Draws,
    /// The run's status, if it is a reason to doubt the draws.
    pub doubt: Option<String>,
}

impl Fitted {
    pub fn predictor(&self) -> Predictor {
        let shapes = self.encoding.group_terms().iter().map(|term| GroupTerm {
            width: term.columns.len(),
            correlated: term.correlated,
            ..GroupTerm::intercepts(Vec::new(), term.labels.len())
        });
        let (n_features, has_intercept) = (self.encoding.means().len(), self.encoding.has_intercept());
        self.specification.predictor(&self.response, n_features, has_intercept, &Vec::from_iter(shapes))
    }
}

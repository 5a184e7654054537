//! What a run was asked to sample, kept in its checkpoint so that `resume` can build the same problem.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::formula::{Prepared, Selection, Split};
use crate::input::{Format, Source};
use crate::model::{Family, Model, Priors, Regression, ShaderModel, Target};
use crate::run::Problem;

#[derive(Serialize, Deserialize)]
pub(super) enum Job {
    Target(Target),
    Shader(Arc<ShaderModel>),
    Fit(Box<Fit>),
}

#[derive(Serialize, Deserialize)]
pub(super) struct Fit {
    pub data: Input,
    pub test: Option<Input>,
    pub selection: Selection,
    pub split: Split,
    pub family: Family,
    pub priors: Priors,
}

/// A data file as it was when the run began.
#[derive(Serialize, Deserialize)]
pub(super) struct Input {
    name: String,
    /// Absolute; `None` for a pipe, whose bytes the run's folder keeps.
    path: Option<String>,
    fingerprint: String,
}

impl Input {
    pub fn new(path: &Path, source: &Source) -> Self {
        let file = path.canonicalize().ok().filter(|file| path != "-" && file.is_file());
        let path = file.map(|file| file.to_string_lossy().into_owned());
        Self { name: source.name().into(), path, fingerprint: source.fingerprint() }
    }

    /// The bytes that the run's folder must keep.
    pub fn piped(&self, source: &Source) -> Option<Vec<u8>> {
        self.path.is_none().then(|| source.bytes().to_vec())
    }

    /// Opens the same data again: at `moved`, which `flag` gave, or else where it was, or else in `copy`.
    pub fn reopen(&self, moved: Option<&Path>, flag: &str, copy: PathBuf) -> Result<Source> {
        let path = moved.map(PathBuf::from).or(self.path.as_ref().map(PathBuf::from)).unwrap_or(copy);
        if moved.is_none() && !path.exists() {
            return Err(Error::Input(format!(
                "the run's data file {} is gone: give its new place with {flag}",
                path.display()
            )));
        }
        let source = Source::open(&path)?;
        if source.fingerprint() != self.fingerprint {
            return Err(Error::Input(format!(
                "the data have changed since the run began: {} is not what it read. Give the original file with \
                 {flag}, or start a new run",
                path.display()
            )));
        }
        Ok(source)
    }
}

impl Fit {
    /// The regression on `prepared`, tested on its held-out rows or on the file `test`.
    pub fn problem(&self, prepared: Prepared, test: Option<&Source>) -> Result<Problem> {
        let Prepared { encoding, train, validation, test: mut test_rows, mut warnings, .. } = prepared;
        if let Some(source) = test {
            // The format flags were given for the training file, which this one need not resemble.
            let alike = encoding.encode_as(source, &Format { sheet: None, ..self.selection.format.clone() });
            let encoded = alike.or_else(|error| encoding.encode(source).map_err(|_| error))?;
            let labelled: Vec<usize> = (0..encoded.rows.len()).filter(|&i| encoded.labelled[i]).collect();
            if labelled.is_empty() {
                return Err(Error::Input(format!(
                    "{} (--test) has no complete rows with the label {}: `predict` takes a file without labels",
                    source.name(),
                    encoding.target_name()
                )));
            }
            warnings.extend(encoded.warnings);
            let unlabelled = encoded.rows.len() - labelled.len();
            if unlabelled > 0 {
                warnings
                    .push(format!("{}: rows without a label are left out of the test ({unlabelled})", source.name()));
            }
            test_rows = Some(if unlabelled > 0 { encoded.rows.select(&labelled) } else { encoded.rows });
        }
        Ok(Problem {
            model: Model::Regression(Arc::new(Regression::new(self.family, self.priors, train))),
            encoding: Some(Arc::new(encoding)),
            source: Some(self.data.name.clone()),
            validation: validation.map(Arc::new),
            test: test_rows.map(Arc::new),
            warnings,
        })
    }
}

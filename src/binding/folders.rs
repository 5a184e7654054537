//! A run's files, to and from a folder.

use std::path::Path;

use crate::error::{Error, Result};
use crate::output::{Files, Folder};

/// Fails if a run could not be written to `folder`. Changes nothing.
pub fn check_folder(folder: &Path, force: bool) -> Result<()> {
    Folder::at(folder).check(force)
}

/// The files of the run in `folder`.
pub fn read_folder(folder: &Path) -> Result<Files> {
    Folder::at(folder).files()
}

/// Makes `files` the run in `folder`.
pub fn write_folder(folder: &Path, files: &Files, force: bool) -> Result<()> {
    Folder::at(folder).write_files(files, force)
}

/// The store reads and writes folders, so files in memory pass through one.
pub(super) fn in_scratch_folder<T>(work: impl FnOnce(Folder) -> Result<T>) -> Result<T> {
    let scratch = tempfile::tempdir().map_err(|source| Error::Write { path: std::env::temp_dir(), source })?;
    work(Folder::at(scratch.path()))
}

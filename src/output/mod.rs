//! Turns a run's outcome into files and text.

mod draws;
mod file;
mod folder;
mod report;
pub(crate) mod store;
mod summary;
mod table;
mod trace;

pub(crate) use draws::write as write_draws;
pub(crate) use file::write_atomically;
pub(crate) use folder::Folder;
pub(crate) use summary::write as write_summary;
pub(crate) use table::{printable, results as results_table};

/// The version of a run folder's files. Raise it when an older release would misread them.
const FORMAT_VERSION: u32 = 1;

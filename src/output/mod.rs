//! Turns a run's outcome into files and text.

mod draws;
mod folder;
mod report;
mod summary;
mod table;
mod trace;

pub(crate) use draws::write as write_draws;
pub(crate) use folder::Folder;
pub(crate) use summary::write as write_summary;
pub(crate) use table::{aligned, printable, results as results_table};

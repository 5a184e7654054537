//! Turns a run's outcome into files and text.

mod draws;
mod figures;
mod folder;
mod report;
mod selection;
mod summary;
mod table;
mod trace;

pub(crate) use draws::{FORMAT_DRAWS, format_share, write as write_draws};
pub(crate) use figures::{aligned, printable};
pub use folder::Files;
pub(crate) use folder::Folder;
pub(crate) use summary::write as write_summary;
pub(crate) use table::results as results_table;

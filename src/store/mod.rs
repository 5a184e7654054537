//! The types on disk, one module a format version, converted to and from the working types.
//!
//! A released format's types never change. A later format reuses those that still serve.

mod convert;
mod envelope;
mod file;
mod format1;
mod format2;
mod saved;

pub(crate) use envelope::{FORMAT_VERSION, Loaded, load, save};
pub(crate) use file::{Replaces, partial_path, patiently, write_atomically, write_error};
pub(crate) use format1::run::{BackendChoice, BackendInfo, Checkpoint, Method, Snapshot as Snapshot1};
pub(crate) use format2::run::Snapshot as Snapshot2;
pub(crate) use saved::{load_checkpoint, load_fitted, load_loo, save_checkpoint, save_fitted, save_loo, shared_job};
pub(crate) use {convert::Convert, convert::stored};

//! The suite's records on disk. They are alike in both formats, but for the snapshot of a run under way.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::cases;
use super::record::{self, Record};
use crate::error::Result;
use crate::run::Snapshot;
use crate::store::{
    BackendChoice, BackendInfo, Checkpoint, Convert, Loaded, Method, Snapshot1, Snapshot2, load, save, stored,
};

stored! {
    struct Task for record::Task { case: usize, method: Method, seed: u64 }
}

stored! {
    struct Setup for record::Setup { version: String, quick: bool, backend: BackendChoice, device: Option<String> }
}

stored! {
    struct AdultId for cases::AdultId { stand_in: bool, fingerprints: Vec<String> }
}

stored! {
    struct Measured for record::Measured {
        status: String,
        diverged: bool,
        backend: BackendInfo,
        steps: usize,
        trace: Vec<Checkpoint>,
        kept: usize,
        points: Vec<(f64, f64)>,
    }
}

#[derive(Serialize, Deserialize)]
struct RecordFile<T> {
    task: Task,
    setup: Setup,
    adult: Option<AdultId>,
    result: T,
}

type ResultFile = RecordFile<std::result::Result<Measured, String>>;

impl<T> RecordFile<T> {
    fn new<W>(record: &Record<W>, result: T) -> Self {
        Self { task: record.task.convert(), setup: record.setup.convert(), adult: record.adult.convert(), result }
    }

    fn with<W>(&self, result: W) -> Record<W> {
        Record { task: self.task.convert(), setup: self.setup.convert(), adult: self.adult.convert(), result }
    }
}

pub(super) fn save_result(path: &Path, record: &Record) -> Result<()> {
    save(path, &ResultFile::new(record, record.result.as_ref().map(Convert::convert).map_err(String::clone)))
}

pub(super) fn load_result(path: &Path) -> Result<Record> {
    let (Loaded::Format1(file) | Loaded::Format2(file)) = load::<ResultFile, ResultFile>(path)?;
    Ok(file.with(file.result.as_ref().map(Convert::convert).map_err(String::clone)))
}

pub(super) fn save_snapshot(path: &Path, record: &Record<&Snapshot>) -> Result<()> {
    save(path, &RecordFile::<Snapshot2>::new(record, record.result.convert()))
}

pub(super) fn load_snapshot(path: &Path) -> Result<Record<Snapshot>> {
    Ok(match load::<RecordFile<Snapshot1>, RecordFile<Snapshot2>>(path)? {
        Loaded::Format1(file) => file.with(file.result.convert()),
        Loaded::Format2(file) => file.with(file.result.convert()),
    })
}

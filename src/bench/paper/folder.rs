//! The suite's folder: a record for each run, and the results that are made from all of them.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use super::record::{Record, Task};
use super::{CASES, csv, figures, stored, tables};
use crate::error::{Error, Result};
use crate::run::Snapshot;
use crate::store::write_atomically;

const RECORDS: &str = "records";
const FIGURES: &str = "figures";
/// The extensions of a run that has ended, and of one that is under way.
const ENDED: &str = "result";
const UNDER_WAY: &str = "checkpoint";

pub(super) struct Folder {
    path: PathBuf,
    /// Keeps a second suite out, where the platform can lock a folder.
    _lock: Option<File>,
}

impl Folder {
    /// Creates the folder, and fails if it cannot be written.
    pub fn open(path: &Path) -> Result<Self> {
        let records = path.join(RECORDS);
        let writable = fs::create_dir_all(&records)
            .and_then(|()| fs::create_dir_all(path.join(FIGURES)))
            .and_then(|()| tempfile::tempfile_in(&records));
        writable
            .map_err(|error| Error::Setting(format!("cannot write to {} (--out): {}", path.display(), error.kind())))?;
        let lock = File::open(&records).ok();
        if let Some(Err(TryLockError::WouldBlock)) = lock.as_ref().map(File::try_lock) {
            return Err(Error::Setting(format!("another suite is writing to {}", path.display())));
        }
        Ok(Self { path: path.into(), _lock: lock })
    }

    fn file(&self, task: Task, extension: &str) -> PathBuf {
        self.path.join(RECORDS).join(task.file_stem()).with_extension(extension)
    }

    fn files(&self, extension: &str) -> impl Iterator<Item = PathBuf> {
        let paths = fs::read_dir(self.path.join(RECORDS)).into_iter().flatten().flatten().map(|entry| entry.path());
        paths.filter(move |path| path.extension().is_some_and(|own| own == extension))
    }

    /// The runs that have ended. A damaged record is passed over, so its run is made again.
    pub fn records(&self) -> Vec<Record> {
        let load = |path: PathBuf| {
            let record = stored::load_result(&path).ok()?;
            (record.task.case < CASES.len() && path == self.file(record.task, ENDED)).then_some(record)
        };
        self.files(ENDED).filter_map(load).collect()
    }

    pub fn add(&self, record: &Record) -> Result<()> {
        stored::save_result(&self.file(record.task, ENDED), record)?;
        remove(&self.file(record.task, UNDER_WAY))
    }

    pub fn save_snapshot(&self, record: &Record<&Snapshot>) -> Result<()> {
        stored::save_snapshot(&self.file(record.task, UNDER_WAY), record)
    }

    pub fn snapshot(&self, task: Task) -> Option<Record<Snapshot>> {
        stored::load_snapshot(&self.file(task, UNDER_WAY)).ok()
    }

    /// Removes the records and the figures, and no other file.
    pub fn clear(&self) -> Result<()> {
        let figures = figures::all(&[]).into_iter().map(|(name, _)| self.path.join(FIGURES).join(name));
        self.files(ENDED).chain(self.files(UNDER_WAY)).chain(figures).try_for_each(|path| remove(&path))
    }

    /// Writes the CSV files, the figures and the tables, and returns the tables.
    pub fn write_results(&self, records: &[Record]) -> Result<String> {
        write_atomically(&self.path.join("results.csv"), |out| csv::write_results(records, out))?;
        write_atomically(&self.path.join("traces.csv"), |out| csv::write_traces(records, out))?;
        for (name, figure) in figures::all(records) {
            if let Some(figure) = figure {
                write_atomically(&self.path.join(FIGURES).join(name), |out| out.write_all(figure.svg().as_bytes()))?;
            }
        }
        let tables = tables::markdown(records);
        write_atomically(&self.path.join("tables.md"), |out| out.write_all(tables.as_bytes()))?;
        Ok(tables)
    }
}

fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(source) if source.kind() != io::ErrorKind::NotFound => Err(Error::Write { path: path.into(), source }),
        _ => Ok(()),
    }
}

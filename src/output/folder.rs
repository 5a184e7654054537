//! A run's folder: which files it has, and how they come and go without losing anything.

mod files;

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

pub use files::Files;

use super::{draws, report, summary, trace};
use crate::error::{Error, Result};
use crate::run::{Fitted, Job, Loo, Outcome, Snapshot};
use crate::store::{self, Replaces, partial_path, patiently, write_atomically, write_error};

const CHECKPOINT: &str = "checkpoint.bin";
const FITTED: &str = "posterior.bin";
const LOO: &str = "loo.bin";
const SUMMARY: &str = "summary.json";
const DRAWS: &str = "draws.csv";
const TRACE: &str = "trace.csv";
const REPORT: &str = "report.html";
/// Copies of training and test data that came through a pipe, which `resume` could not read again.
const PIPED: [&str; 2] = ["piped-data.bin", "piped-test.bin"];
const RESULTS: [&str; 6] = [SUMMARY, DRAWS, TRACE, REPORT, FITTED, LOO];

fn own_files() -> impl Iterator<Item = &'static str> {
    RESULTS.into_iter().chain(PIPED).chain([CHECKPOINT])
}

pub(crate) struct Folder {
    path: PathBuf,
    /// Keeps other processes out while this one writes, where the platform can lock a folder.
    lock: Option<File>,
    /// Whether the checkpoint is still that of a new run's start.
    holds_start: AtomicBool,
}

impl Folder {
    pub fn at(path: &Path) -> Self {
        Self { path: path.components().collect(), lock: None, holds_start: false.into() }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn holds_run(&self) -> bool {
        own_files().any(|name| self.path.join(name).symlink_metadata().is_ok())
    }

    /// Whether `path` is one of the files that a run in this folder writes or removes.
    pub fn owns(&self, path: &Path) -> bool {
        let is = |name| self.path.join(name).canonicalize().ok();
        path.canonicalize().is_ok_and(|path| own_files().filter_map(is).any(|own| own == path))
    }

    /// The copy of piped training data (0) or test data (1).
    pub fn piped(&self, index: usize) -> PathBuf {
        self.path.join(PIPED[index])
    }

    /// Fails if a new run could not be written here. Changes nothing.
    pub fn check(&mut self, force: bool) -> Result<()> {
        let has = |name: &str| self.path.join(name).symlink_metadata().is_ok();
        let is_ours = || {
            fs::read(self.path.join(SUMMARY))
                .is_ok_and(|text| memchr::memmem::find(&text, b"\"format_version\"").is_some())
        };
        if let Some(name) = RESULTS.into_iter().find(|name| has(name)).filter(|_| !has(CHECKPOINT) && !is_ours()) {
            return Err(Error::Setting(format!(
                "{} holds a {name} that no run wrote, and that this one would replace: choose another --out",
                self.path.display()
            )));
        }
        if self.holds_run() && !force {
            return Err(Error::Setting(format!(
                "{} already holds a run: pass --force to replace it, or choose another --out",
                self.path.display()
            )));
        }
        let exists = |path: &&Path| path.symlink_metadata().is_ok();
        let nearest = self.path.ancestors().find(exists).unwrap_or(Path::new("."));
        let fault = match tempfile::tempfile_in(nearest) {
            _ if !nearest.is_dir() => format!("{} is not a folder", nearest.display()),
            Err(error) => error.kind().to_string(),
            Ok(_) => return self.lock(),
        };
        Err(Error::Setting(format!("cannot write the run to {} (--out): {fault}", self.path.display())))
    }

    fn lock(&mut self) -> Result<()> {
        let (None, Ok(folder)) = (&self.lock, File::open(&self.path)) else { return Ok(()) };
        if let Err(TryLockError::WouldBlock) = folder.try_lock() {
            return Err(self.in_use());
        }
        self.lock = Some(folder);
        Ok(())
    }

    fn in_use(&self) -> Error {
        Error::Setting(format!("another run is writing to {}", self.path.display()))
    }

    /// Makes this the folder of a new run, in place of any old one. If the process is killed on the way,
    /// what is left is no folder, the old run's checkpoint or the new one's.
    pub fn begin(&mut self, job: &Job, snapshot: &Snapshot, piped: [Option<&[u8]>; 2]) -> Result<()> {
        self.holds_start = true.into();
        let fill = |folder: &Self| {
            for (index, bytes) in piped.into_iter().enumerate() {
                bytes.map_or(Ok(()), |bytes| write_atomically(&folder.piped(index), |out| out.write_all(bytes)))?;
            }
            store::save_checkpoint(&folder.path.join(CHECKPOINT), Replaces::NothingOfValue, job, snapshot)
        };
        if self.lock.is_some() || self.path.is_dir() && !self.holds_run() || cfg!(windows) && self.path.is_dir() {
            self.lock()?;
            RESULTS.into_iter().try_for_each(|name| self.remove(name))?;
            fill(self)?;
            return PIPED
                .into_iter()
                .zip(piped)
                .filter(|(_, bytes)| bytes.is_none())
                .try_for_each(|(name, _)| self.remove(name));
        }
        let parent = self.path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let staging = fs::create_dir_all(parent)
            .and_then(|()| tempfile::Builder::new().prefix(".mrsvgd-gpu-").tempdir_in(parent))
            .map_err(|source| write_error(&self.path, source))?;
        fill(&Self::at(staging.path()))?;
        match patiently(|| fs::rename(staging.path(), &self.path)) {
            Ok(()) => self.lock(),
            Err(_) if self.holds_run() => Err(self.in_use()),
            Err(source) => Err(write_error(&self.path, source)),
        }
    }

    fn remove(&self, name: &str) -> Result<()> {
        let path = self.path.join(name);
        let _ = fs::remove_file(partial_path(&path));
        match patiently(|| fs::remove_file(&path)) {
            Err(source) if source.kind() != io::ErrorKind::NotFound => Err(write_error(&path, source)),
            _ => Ok(()),
        }
    }

    pub fn save(&self, job: &Job, snapshot: &Snapshot) -> Result<()> {
        let old =
            if self.holds_start.swap(false, Ordering::Relaxed) { Replaces::NothingOfValue } else { Replaces::Work };
        store::save_checkpoint(&self.path.join(CHECKPOINT), old, job, snapshot)
    }

    /// Takes over the folder of an earlier run, and reads what `save` wrote.
    pub fn reopen(&mut self) -> Result<(Job, Snapshot)> {
        self.require_run()?;
        if self.path.join(SUMMARY).exists() && !self.path.join(CHECKPOINT).exists() {
            return Err(Error::Input(format!(
                "{} has no {CHECKPOINT}, so it cannot be resumed; a run of a model written in Python saves none",
                self.path.display()
            )));
        }
        self.lock()?;
        let saved = store::load_checkpoint(&self.path.join(CHECKPOINT))?;
        tempfile::tempfile_in(&self.path)
            .map_err(|error| Error::Input(format!("cannot write to {}: {}", self.path.display(), error.kind())))?;
        Ok(saved)
    }

    fn require_run(&self) -> Result<()> {
        if self.holds_run() {
            return Ok(());
        }
        Err(Error::Input(format!("{} is not the folder of a run: it has no {CHECKPOINT}", self.path.display())))
    }

    /// Writes the results and any `checkpoint` in parallel. The summary comes last: where it is new, so are the other results.
    pub fn write_results(&self, outcome: &Outcome, checkpoint: Option<(&Job, &Snapshot)>) -> Result<()> {
        let (at, summary) = (|name: &str| self.path.join(name), Mutex::new(Vec::new()));
        let text = || summary.lock().unwrap_or_else(PoisonError::into_inner);
        let tasks: [&(dyn Fn() -> Result<()> + Sync); 7] = [
            &|| checkpoint.map_or(Ok(()), |(job, snapshot)| self.save(job, snapshot)),
            &|| write_atomically(&at(DRAWS), |out| draws::write(outcome, out)),
            &|| write_atomically(&at(TRACE), |out| trace::write(outcome, out)),
            &|| outcome.loo.as_ref().map_or_else(|| self.remove(LOO), |loo| store::save_loo(&at(LOO), loo)),
            &|| write_atomically(&at(REPORT), |out| report::write(outcome, out)),
            &|| outcome.fitted().map_or(Ok(()), |fitted| store::save_fitted(&at(FITTED), &fitted)),
            &|| summary::write(outcome, &mut *text()).map_err(|source| write_error(&at(SUMMARY), source)),
        ];
        // Shards answer one question at a time.
        let together = if outcome.problem.shard().is_some() { tasks.len() } else { 1 };
        let mut results: Vec<Result<()>> =
            tasks.par_iter().with_min_len(together).with_max_len(together).map(|task| task()).collect();
        let saved = results.remove(0);
        let written: Result<()> = results.into_iter().collect();
        saved.and(written.and_then(|()| write_atomically(&at(SUMMARY), |out| out.write_all(&text()))))
    }

    pub fn loo(&self) -> Result<Loo> {
        self.require_run()?;
        let (path, folder) = (self.path.join(LOO), self.path.display());
        if path.exists() {
            store::load_loo(&path)
        } else if self.path.join(SUMMARY).exists() && !self.path.join(FITTED).exists() {
            Err(Error::Input(format!("{folder} is a run of `sample`: compare needs runs of `fit --loo`")))
        } else {
            Err(Error::Input(format!(
                "the run in {folder} was fitted without --loo, or is unfinished: `mrsvgd-gpu resume {folder} --loo` adds it"
            )))
        }
    }

    pub fn fitted(&self) -> Result<Fitted> {
        self.require_run()?;
        let (path, folder) = (self.path.join(FITTED), self.path.display());
        if path.exists() {
            store::load_fitted(&path)
        } else if self.path.join(SUMMARY).exists() {
            Err(Error::Input(format!("{folder} has no {FITTED}: predict needs a run of `fit`, not of `sample`")))
        } else {
            Err(Error::Input(format!("the run in {folder} has no results yet: `mrsvgd-gpu resume` finishes it")))
        }
    }
}

//! The binary files of a run folder, read from any format and written in the latest.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::convert::Convert;
use super::envelope::{Loaded, load, save, save_over};
use super::file::Replaces;
use super::{format1, format2};
use crate::error::Result;
use crate::ranks::Ranks;
use crate::run::{Fitted, Job, Loo, Snapshot};

#[derive(Serialize, Deserialize)]
struct CheckpointFile<J, S> {
    job: J,
    snapshot: S,
}

type Checkpoint1 = CheckpointFile<format1::job::Job, format1::run::Snapshot>;
type Checkpoint2 = CheckpointFile<format2::job::Job, format2::run::Snapshot>;

pub(crate) fn save_checkpoint(path: &Path, old: Replaces, job: &Job, snapshot: &Snapshot) -> Result<()> {
    save_over(path, old, &Checkpoint2 { job: job.convert(), snapshot: snapshot.convert() })
}

pub(crate) fn load_checkpoint(path: &Path) -> Result<(Job, Snapshot)> {
    Ok(match load::<Checkpoint1, Checkpoint2>(path)? {
        Loaded::Format1(file) => (file.job.convert(), file.snapshot.convert()),
        Loaded::Format2(file) => (file.job.convert(), file.snapshot.convert()),
    })
}

/// Rank 0's `job`, on every rank.
pub(crate) fn shared_job(job: Option<&Job>, ranks: &Ranks) -> Job {
    ranks.first(job.map(Convert::<format2::job::Job>::convert)).expect("rank 0 has it").convert()
}

pub(crate) fn save_fitted(path: &Path, fitted: &Fitted) -> Result<()> {
    save(path, &Convert::<format2::job::Fitted>::convert(fitted))
}

pub(crate) fn load_fitted(path: &Path) -> Result<Fitted> {
    Ok(match load::<format1::job::Fitted, format2::job::Fitted>(path)? {
        Loaded::Format1(fitted) => fitted.convert(),
        Loaded::Format2(fitted) => fitted.convert(),
    })
}

pub(crate) fn save_loo(path: &Path, loo: &Loo) -> Result<()> {
    save(path, &Convert::<format2::job::Loo>::convert(loo))
}

/// Format 1 has no such file.
pub(crate) fn load_loo(path: &Path) -> Result<Loo> {
    let (Loaded::Format1(loo) | Loaded::Format2(loo)) = load::<format2::job::Loo, format2::job::Loo>(path)?;
    Ok(loo.convert())
}

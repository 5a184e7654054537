//! Following a run from outside.

use std::ops::ControlFlow;

use super::record::Snapshot;
use crate::error::Result;

/// How far a run has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The stage of `auto`, or the named method. For display: the names may change.
    pub stage: &'static str,
    /// The steps taken.
    pub steps: usize,
    /// The steps expected in all. `auto` revises it as it goes.
    pub total_steps: usize,
}

/// Follows a run. Any closure that takes a `&Progress` is one.
pub(crate) trait Observer {
    /// Called after each step. `Break` ends the run as `Status::Interrupted`.
    fn progress(&mut self, progress: &Progress) -> ControlFlow<()>;

    /// Called now and then during a long run, with a state to resume from.
    fn save(&mut self, _snapshot: &Snapshot) -> Result<()> {
        Ok(())
    }
}

impl<F: FnMut(&Progress) -> ControlFlow<()>> Observer for F {
    fn progress(&mut self, progress: &Progress) -> ControlFlow<()> {
        self(progress)
    }
}

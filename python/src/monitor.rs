//! What a run and the thread that waits for it share, so that the run needs no GIL to report or to stop.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use mrsvgd_gpu::Progress;
use pyo3::prelude::*;

#[pyclass(frozen, module = "mrsvgd_gpu._native")]
#[derive(Default)]
pub(crate) struct Monitor {
    latest: Mutex<Option<Progress>>,
    cancelled: AtomicBool,
}

impl Monitor {
    pub fn watch(&self, progress: &Progress) -> ControlFlow<()> {
        *self.latest.lock().unwrap_or_else(PoisonError::into_inner) = Some(*progress);
        if self.cancelled.load(Ordering::Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

#[pymethods]
impl Monitor {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    /// The stage, the steps taken and the steps expected; `None` before the first step.
    fn progress(&self) -> Option<(&'static str, usize, usize)> {
        self.latest.lock().unwrap_or_else(PoisonError::into_inner).map(|at| (at.stage, at.steps, at.total_steps))
    }

    fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }
}

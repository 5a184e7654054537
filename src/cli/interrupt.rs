//! Ctrl-C, and the termination signals.

use std::sync::atomic::{AtomicBool, Ordering};

static DEFERRED: AtomicBool = AtomicBool::new(false);
static REQUESTED: AtomicBool = AtomicBool::new(false);

/// From here on a signal ends the process with status 130, at once unless it is deferred.
pub(super) fn install() {
    // Without a handler a signal still ends the process, and the last saved checkpoint still resumes.
    let _ = ctrlc::set_handler(|| {
        if !DEFERRED.load(Ordering::SeqCst) || REQUESTED.swap(true, Ordering::SeqCst) {
            std::process::exit(super::INTERRUPTED.into());
        }
    });
}

/// The caller has work to save and will watch `requested`. A second signal still ends the process.
pub(super) fn defer() {
    DEFERRED.store(true, Ordering::SeqCst);
}

pub(super) fn requested() -> bool {
    REQUESTED.load(Ordering::SeqCst)
}

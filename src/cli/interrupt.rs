//! Ctrl-C, and the termination signals.

use std::sync::atomic::{AtomicBool, Ordering};

static DEFERRED: AtomicBool = AtomicBool::new(false);
static REQUESTED: AtomicBool = AtomicBool::new(false);

/// From here on a signal ends the process with status 130, at once unless it is deferred.
pub(super) fn install() {
    // Without a handler a signal still ends the process, and the last saved checkpoint still resumes.
    let set_handler = || {
        let _ = ctrlc::set_handler(|| {
            if !DEFERRED.load(Ordering::SeqCst) || REQUESTED.swap(true, Ordering::SeqCst) {
                std::process::exit(super::INTERRUPTED.into());
            }
        });
    };
    #[cfg(unix)]
    keeping_nohup(set_handler);
    #[cfg(not(unix))]
    set_handler();
}

/// `nohup` starts the process with SIGHUP ignored, which `set_handler` would undo.
#[cfg(unix)]
#[allow(unsafe_code, reason = "only libc tells what a signal does; all zeros are a valid `sigaction`")]
fn keeping_nohup(set_handler: impl FnOnce()) {
    let was_ignored = unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(libc::SIGHUP, std::ptr::null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
    };
    set_handler();
    if was_ignored {
        unsafe { libc::signal(libc::SIGHUP, libc::SIG_IGN) };
    }
}

/// The caller has work to save and will watch `requested`. A second signal still ends the process.
pub(super) fn defer() {
    DEFERRED.store(true, Ordering::SeqCst);
}

pub(super) fn requested() -> bool {
    REQUESTED.load(Ordering::SeqCst)
}

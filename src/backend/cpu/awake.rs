//! Keeps the pool's threads awake between the parallel loops of a small model. Rayon lets them sleep after a few
//! microseconds, and waking one can take as long as a whole gradient.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

/// Longer than the gap between two gradients of a small model, and too short to matter after the last.
const PATIENCE: Duration = Duration::from_micros(300);

static AWAKE: AtomicUsize = AtomicUsize::new(0);

/// Does nothing unless the caller is the pool's first thread, as the command's main thread is.
pub(super) fn keep_workers_awake() {
    let others = rayon::current_num_threads() - 1;
    let claim = || AWAKE.compare_exchange(0, others, Ordering::Relaxed, Ordering::Relaxed).is_ok();
    if others > 0 && rayon::current_thread_index() == Some(0) && claim() {
        rayon::spawn_broadcast(|thread| {
            if thread.index() > 0 {
                work_until_idle();
                AWAKE.fetch_sub(1, Ordering::Relaxed);
            }
        });
    }
}

fn work_until_idle() {
    let mut last_job = Instant::now();
    while last_job.elapsed() < PATIENCE {
        match rayon::yield_now() {
            Some(rayon::Yield::Executed) => last_job = Instant::now(),
            _ => std::thread::yield_now(),
        }
    }
}

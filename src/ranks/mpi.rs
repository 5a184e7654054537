//! The link over MPI, and the only place that names it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Source};
use mpi::{Count, Threading};

use super::link::{Link, Opened};
use crate::error::{Error, Result};

/// MPI counts with 32 bits, so a longer message goes in pieces. A shorter piece is the last.
const PIECE: usize = 1 << 30;
/// A rank that has waited this long sleeps between looks, so that it leaves its core to rank 0's threads.
const PATIENCE: Duration = Duration::from_millis(2);
/// Each sleep is this small a share of the wait so far, and at most `PATIENCE`.
const SLEEPS_PER_WAIT: u32 = 64;

struct World;

/// Finalising waits for every rank, so a rank that panics ends the job instead.
struct Finaliser(Universe);

impl Drop for Finaliser {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.world().abort(101);
        }
    }
}

/// Left alone, glibc learns to keep freed blocks of up to 32 MB, which added a seventh to rank 0's peak.
#[allow(unsafe_code, reason = "only libc sets this, and any value is valid")]
fn return_large_blocks() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 1 << 20);
    }
}

pub(super) fn open() -> Result<Opened> {
    return_large_blocks();
    let started = mpi::initialize_with_threading(Threading::Serialized);
    let (universe, _) = started.ok_or_else(|| Error::Setting("--mpi: MPI can start only once in a process".into()))?;
    Ok((Arc::new(World), Box::new(Finaliser(universe))))
}

impl Link for World {
    fn rank(&self) -> usize {
        SimpleCommunicator::world().rank() as usize
    }

    fn n_ranks(&self) -> usize {
        SimpleCommunicator::world().size() as usize
    }

    fn host(&self) -> String {
        mpi::environment::processor_name().unwrap_or_default()
    }

    fn send(&self, to: usize, bytes: &[u8]) {
        let world = SimpleCommunicator::world();
        for start in (0..=bytes.len()).step_by(PIECE) {
            world.process_at_rank(to as Count).send(&bytes[start..bytes.len().min(start + PIECE)]);
        }
    }

    fn receive(&self, from: usize) -> Vec<u8> {
        let (world, began, mut bytes) = (SimpleCommunicator::world(), Instant::now(), Vec::new());
        loop {
            let Some((message, status)) = world.process_at_rank(from as Count).immediate_matched_probe() else {
                let waited = began.elapsed();
                if waited > PATIENCE {
                    std::thread::sleep(PATIENCE.min(waited / SLEEPS_PER_WAIT));
                }
                continue;
            };
            let (start, len) = (bytes.len(), status.count(<u8 as mpi::traits::Equivalence>::equivalent_datatype()));
            bytes.resize(start + len as usize, 0);
            message.matched_receive_into(&mut bytes[start..]);
            if (len as usize) < PIECE {
                return bytes;
            }
        }
    }
}

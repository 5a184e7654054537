//! `--mpi`: every rank loads its part of the data, and then rank 0 goes on as a single process would.

use std::process::ExitCode;

use super::interrupt;
use crate::error::Result;
use crate::output::{FORMAT_DRAWS, format_share};
use crate::ranks::Ranks;
use crate::run::{Problem, serve};

#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct MpiFlag {
    /// Share the rows among the processes that mpirun or srun started; needs the cargo feature mpi
    #[arg(long, help_heading = "Cluster")]
    pub mpi: bool,
}

/// The threads that this rank starts: its share of the cores that it may use, unless the user has set a number.
pub(super) fn threads(ranks: &Ranks) -> Option<usize> {
    let cores = std::thread::available_parallelism().ok()?.get();
    (ranks.are_several() && std::env::var_os("RAYON_NUM_THREADS").is_none())
        .then(|| (cores / ranks.on_same_cores()).max(1))
}

/// Rank 0, which alone has its `own` state, does `work` with it. The others serve it until it is done.
pub(super) fn lead<T>(problem: &Problem, own: Option<T>, work: impl FnOnce(T) -> Result<ExitCode>) -> Result<ExitCode> {
    let done = own.map(work);
    match (problem.shard(), &done) {
        (Some(shard), Some(_)) => shard.ranks().dismiss(),
        (Some(shard), None) => {
            interrupt::defer();
            serve(shard, interrupt::requested, |name, request| {
                assert_eq!(name, FORMAT_DRAWS);
                format_share(shard.ranks(), &problem.model.parameters(), request);
            });
        }
        (None, _) => {}
    }
    done.unwrap_or(Ok(ExitCode::SUCCESS))
}

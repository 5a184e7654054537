//! `bench`: the benchmark suites.

use std::process::ExitCode;

use super::{bench_paper, bench_throughput};
use crate::error::Result;

#[derive(clap::Subcommand)]
pub(super) enum Suite {
    /// Rerun the benchmarks of the paper, and set the results beside the published ones
    Paper(bench_paper::Args),
    /// Time each stage and each whole step, and check it against the reference
    Throughput(bench_throughput::Args),
}

pub(super) fn run(suite: Suite) -> Result<ExitCode> {
    match suite {
        Suite::Paper(args) => bench_paper::run(&args),
        Suite::Throughput(args) => bench_throughput::run(&args),
    }
}

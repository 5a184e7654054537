//! `bench`: the benchmark suites.

use std::process::ExitCode;

use super::bench_throughput;
use crate::error::Result;

#[derive(clap::Subcommand)]
pub(super) enum Suite {
    /// Time each stage and each whole step, and check it against the reference
    Throughput(bench_throughput::Args),
}

pub(super) fn run(suite: Suite) -> Result<ExitCode> {
    match suite {
        Suite::Throughput(args) => bench_throughput::run(&args),
    }
}

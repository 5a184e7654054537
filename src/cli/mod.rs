//! The command line: one file a command, and no numerics.

mod bench;
mod bench_paper;
mod bench_throughput;
mod cluster;
mod compare;
mod console;
mod devices;
mod fit;
mod generate;
mod interrupt;
mod predict;
mod resume;
mod sample;
mod session;
mod verify;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::error::{Error, Result};
use crate::ranks::Ranks;

const BAD_INPUT: u8 = 2;
const INTERRUPTED: u8 = 130;

const EXAMPLES: &str = "\
Examples:
  mrsvgd-gpu fit datasets/spambase.csv --target type --holdout 0.2 --out runs/spam
  mrsvgd-gpu predict runs/spam datasets/spambase.csv --out predictions.csv
  mrsvgd-gpu sample ring --method adapt-mr

Exit status: 0 done, 1 divergence or device failure, 2 bad usage or input, 130 interrupted.";

/// A Bayesian sampler: multirate Stein variational gradient descent on any GPU, or on the CPU
#[derive(Parser)]
#[command(name = "mrsvgd-gpu", version, after_help = EXAMPLES, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Fit a regression to a data file, by a formula or by flags
    Fit(Box<fit::Args>),
    /// Sample a built-in target, or your own model written in WGSL
    Sample(Box<sample::Args>),
    /// Predict the rows of a file from a fitted run
    Predict(predict::Args),
    /// Rank runs of `fit --loo` by how well they predict rows left out
    Compare(compare::Args),
    /// Go on with a run from its last checkpoint
    Resume(resume::Args),
    /// Write synthetic data, with the true parameters beside it
    #[command(subcommand)]
    Generate(generate::Kind),
    /// Rerun the paper's experiments, or measure speed
    #[command(subcommand)]
    Bench(bench::Suite),
    /// List the GPU adapters
    Devices,
    /// Check every shader on your adapter against the f64 reference
    Verify(verify::Args),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(mrsvgd-gpu completions bash)")]
    Completions { shell: clap_complete::Shell },
}

/// Runs the command that the process's arguments name.
pub fn command_line() -> ExitCode {
    command_line_from(std::env::args_os().collect())
}

pub(crate) fn command_line_from(arguments: Vec<OsString>) -> ExitCode {
    let command = Cli::try_parse_from(&arguments).map(|cli| cli.command);
    let is_shared = match &command {
        Ok(Command::Fit(args)) => args.cluster.mpi,
        Ok(Command::Predict(args)) => args.cluster.mpi,
        Ok(Command::Resume(args)) => args.cluster.mpi,
        Ok(_) => false,
        // So that one rank alone says what is wrong.
        Err(_) => cfg!(feature = "mpi") && arguments.iter().any(|word| word == "--mpi"),
    };
    let (ranks, membership) = match is_shared.then(Ranks::join).transpose() {
        Ok(joined) => joined.unzip(),
        Err(error) => return failure(&error),
    };
    let ranks = ranks.unwrap_or_default();
    let command = match command {
        Ok(command) => command,
        Err(_) if !ranks.leads() => return ExitCode::SUCCESS,
        Err(usage) => {
            drop(membership);
            usage.exit()
        }
    };
    interrupt::install();
    // As one of the workers, this thread starts a short parallel loop without waiting to be woken.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(cluster::threads(&ranks).unwrap_or(0));
    let _ = pool.use_current_thread().build_global();
    // Every rank has the error, and rank 0's status is the job's.
    let report = |error| if ranks.leads() { failure(&error) } else { ExitCode::SUCCESS };
    run(command, &arguments[1..], &ranks).unwrap_or_else(report)
}

fn failure(error: &Error) -> ExitCode {
    console::error(&error.to_string());
    match error {
        Error::Setting(_) | Error::Input(_) | Error::TooLarge(_) => BAD_INPUT.into(),
        Error::Device(_) | Error::Density(_) | Error::Write { .. } => ExitCode::FAILURE,
    }
}

fn run(command: Command, arguments: &[OsString], ranks: &Ranks) -> Result<ExitCode> {
    match command {
        Command::Fit(args) => fit::run(*args, arguments, ranks),
        Command::Sample(args) => sample::run(*args),
        Command::Predict(args) => predict::run(&args, ranks),
        Command::Compare(args) => compare::run(&args),
        Command::Resume(args) => resume::run(args, arguments, ranks),
        Command::Generate(kind) => generate::run(kind),
        Command::Bench(suite) => bench::run(suite),
        Command::Devices => devices::run(),
        Command::Verify(args) => verify::run(&args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "mrsvgd-gpu", &mut script);
            console::print(|out| out.write_all(&script)).map(|()| ExitCode::SUCCESS)
        }
    }
}

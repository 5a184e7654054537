//! `bench paper`.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::builder::PossibleValuesParser;

use super::session::progress_bar;
use super::{INTERRUPTED, console, interrupt};
use crate::bench::paper::{Benchmark, CASES, Case, METHODS, QUICK_SEEDS, SEEDS, Setup, Suite, Task};
use crate::error::{Error, Result};
use crate::run::Progress;
use crate::settings::{BackendChoice, Method};

const OUT: &str = "runs/paper";
const QUICK_OUT: &str = "runs/paper-quick";
const MAX_SEEDS: u64 = 1000;

const EXAMPLES: &str = "\
Examples:
  mrsvgd-gpu bench paper --quick
  mrsvgd-gpu bench paper --family 2d,mix8
  mrsvgd-gpu bench paper --family hlr --problems longtail --methods mr,adapt-mr --seeds 1

Runs that the folder already holds are not made again, and the results cover them all.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The families of benchmarks [default: all]
    #[arg(long, value_name = "A,B", value_enum, value_delimiter = ',', ignore_case = true)]
    family: Vec<Benchmark>,
    /// Only these problems of those families
    #[arg(long, value_name = "A,B", value_delimiter = ',', value_parser = problem_names())]
    problems: Vec<String>,
    /// The methods [default: the paper's six, which leave out auto]
    #[arg(long, value_name = "A,B", value_enum, value_delimiter = ',')]
    methods: Vec<Method>,
    #[arg(long, value_name = "N|A,B", value_delimiter = ',')]
    #[arg(help = format!("How many seeds, from 0 up, or a list of them [default: {SEEDS}; {QUICK_SEEDS} with --quick]"))]
    seeds: Vec<u64>,
    /// A short trial: a tenth of the steps, and small hierarchical data
    #[arg(long)]
    quick: bool,
    /// The folder with the files a5a and a5a.t, without which those rows are skipped
    #[arg(long, value_name = "DIR")]
    data_dir: Option<PathBuf>,
    /// Where the arithmetic runs
    #[arg(long, value_enum, default_value_t)]
    backend: BackendChoice,
    /// The adapter, by a part of its name or its index in `devices`
    #[arg(long, value_name = "NAME_OR_INDEX")]
    device: Option<String>,
    #[arg(long, value_name = "DIR")]
    #[arg(help = format!("The folder for the results [default: {OUT}; {QUICK_OUT} with --quick]"))]
    out: Option<PathBuf>,
    /// Remove the runs that are in the folder, and start afresh
    #[arg(long)]
    force: bool,
    /// Print only the tables and errors
    #[arg(long, short)]
    quiet: bool,
}

fn problem_names() -> PossibleValuesParser {
    PossibleValuesParser::new(distinct(CASES.iter().map(|case| case.name)))
}

fn distinct<T: PartialEq>(values: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut kept = Vec::new();
    for value in values {
        if !kept.contains(&value) {
            kept.push(value);
        }
    }
    kept
}

impl Args {
    fn chooses(&self, case: &Case) -> bool {
        (self.family.is_empty() || self.family.contains(&case.benchmark))
            && (self.problems.is_empty() || self.problems.iter().any(|name| name == case.name))
    }

    fn seeds(&self) -> Result<Vec<u64>> {
        match self.seeds[..] {
            [] => Ok((0..if self.quick { QUICK_SEEDS } else { SEEDS }).collect()),
            [count @ 1..=MAX_SEEDS] => Ok((0..count).collect()),
            [count] => Err(Error::Setting(format!(
                "--seeds must be a count from 1 to {MAX_SEEDS}, or a list such as 3,7, not {count}"
            ))),
            _ => Ok(distinct(self.seeds.iter().copied())),
        }
    }

    fn note(&self, text: &str) {
        if !self.quiet {
            console::note(text);
        }
    }
}

pub(super) fn run(args: &Args) -> Result<ExitCode> {
    let is_chosen = |name: &&String| CASES.iter().any(|case| case.name == *name && args.chooses(case));
    if let Some(name) = args.problems.iter().find(|name| !is_chosen(name)) {
        return Err(Error::Setting(format!("--problems names {name}, which is in no --family that was given")));
    }
    let seeds = args.seeds()?;
    let methods = if args.methods.is_empty() { METHODS.into() } else { distinct(args.methods.iter().copied()) };
    let out = args.out.clone().unwrap_or_else(|| if args.quick { QUICK_OUT } else { OUT }.into());
    let version = env!("CARGO_PKG_VERSION").into();
    let setup = Setup { version, quick: args.quick, backend: args.backend, device: args.device.clone() };

    let mut suite = Suite::open(&out, setup, args.data_dir.as_deref(), args.force)?;
    let tasks = suite.pending(|case| args.chooses(case), &methods, &seeds);
    let asked = CASES.iter().filter(|case| args.chooses(case)).count() * methods.len() * seeds.len();
    if tasks.len() < asked {
        args.note(&format!("{} already holds {} of the {asked} runs.", out.display(), asked - tasks.len()));
    }
    interrupt::defer();
    let flow = run_tasks(&mut suite, &tasks, args);
    // Whatever ended the suite, the runs that it made get their tables.
    let tables = suite.write_results();
    if flow?.is_break() {
        console::note("Interrupted. The same command, without --force, goes on from here.");
        return tables.map(|_| INTERRUPTED.into());
    }
    let tables = tables?;
    console::print(|out| out.write_all(tables.as_bytes()))?;
    args.note(&format!("Results are in {}", out.display()));
    Ok(ExitCode::SUCCESS)
}

fn run_tasks(suite: &mut Suite, tasks: &[Task], args: &Args) -> Result<ControlFlow<()>> {
    for (index, &task) in tasks.iter().enumerate() {
        if interrupt::requested() {
            return Ok(ControlFlow::Break(()));
        }
        let (family, method) = (task.case().benchmark.name(), task.method.name());
        let bar = progress_bar(0, args.quiet).with_message(format!("{family} {} {method}", task.case().name));
        let record = suite.run(task, &mut |progress: &Progress| {
            bar.set_length(progress.total_steps as u64);
            bar.set_position(progress.steps as u64);
            if interrupt::requested() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        drop(bar);
        let Some(record) = record? else { return Ok(ControlFlow::Break(())) };
        let run = format!("{family} {} {method} seed {}", record.problem(), task.seed);
        args.note(&format!("[{}/{}] {run}: {}", index + 1, tasks.len(), record.describe()));
    }
    Ok(ControlFlow::Continue(()))
}

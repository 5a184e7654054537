//! What `fit`, `sample` and `resume` share: a run with a folder, a progress bar and Ctrl-C.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::{INTERRUPTED, console, interrupt};
use crate::error::{Error, Result};
use crate::input::{Numbers, Source, read_numbers};
use crate::output::{Folder, results_table};
use crate::ranks::Ranks;
use crate::run::{Job, Observer, Outcome, Problem, Progress, Run, Snapshot, Status};
use crate::settings::Settings;

/// Where runs go without `--out`.
const RUNS: &str = "runs";

/// The flags of every new run.
#[derive(clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Run")]
pub(super) struct RunArgs {
    /// The folder for the results [default: runs/NAME, numbered if that is taken]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace a run that is already in the folder
    #[arg(long)]
    force: bool,
    /// Print only results, warnings and errors
    #[arg(long, short)]
    pub quiet: bool,
    /// The starting particles: a CSV with a header and one particle a row, laid out as draws.csv
    #[arg(long = "init", id = "init_file", value_name = "FILE")]
    init: Option<PathBuf>,
    #[arg(skip)]
    init_columns: Vec<String>,
    #[command(flatten)]
    pub settings: Settings,
}

impl RunArgs {
    /// Checks all that can be checked before the data are read. `input` names the default folder, and
    /// neither it nor the `others` may be a file that the run would replace.
    pub fn prepare(&mut self, input: &Path, others: &[Option<&Path>]) -> Result<Folder> {
        self.settings.validate()?;
        let mut folder = Folder::at(&self.out.clone().unwrap_or_else(|| self.default_folder(input)));
        folder.check(self.force)?;
        if let Some(path) = others.iter().flatten().chain([&input]).find(|path| folder.owns(path)) {
            return Err(Error::Setting(format!(
                "the run would replace its input {}: choose another --out",
                path.display()
            )));
        }
        if let Some(path) = &self.init {
            let Numbers { names, rows, .. } = numbers_in(path)?;
            (self.init_columns, self.settings.init) = (names, Some(rows));
        }
        Ok(folder)
    }

    fn default_folder(&self, input: &Path) -> PathBuf {
        let stem = input.file_prefix().map(|stem| stem.to_string_lossy()).filter(|stem| stem != "-");
        let stem = stem.unwrap_or("stdin".into());
        let numbered = |n: usize| Path::new(RUNS).join(if n == 1 { stem.to_string() } else { format!("{stem}-{n}") });
        (1..).map(numbered).find(|path| self.force || !path.exists()).unwrap_or_default()
    }

    /// Runs `problem` from its start. `piped` holds the data that `resume` could not read again.
    pub fn start(
        &self,
        mut folder: Folder,
        job: &Job,
        problem: &Problem,
        piped: [Option<Vec<u8>>; 2],
    ) -> Result<ExitCode> {
        let mut settings = self.settings.clone();
        if let Some(rows) = &mut settings.init
            && let Some(order) = problem.model.parameters().positions_in(&self.init_columns)
        {
            rows.iter_mut().for_each(|row| *row = order.iter().map(|&j| row[j]).collect());
        }
        let run = Run::start(problem, &settings)?;
        interrupt::defer();
        folder.begin(job, run.snapshot(), piped.each_ref().map(Option::as_deref))?;
        drop(piped);
        complete(run, &folder, job, self.quiet)
    }
}

/// Reads the table of `--init` or `--data`, and shows its warnings.
pub(super) fn numbers_in(path: &Path) -> Result<Numbers> {
    let numbers = read_numbers(&Source::open(path)?).map_err(|error| match error {
        Error::Input(fault) => Error::Input(format!(
            "{fault}\nFlags such as --decimal do not apply to this file: a CSV with a header and decimal points is always read"
        )),
        other => other,
    })?;
    numbers.warnings.iter().for_each(|warning| console::warn(warning));
    Ok(numbers)
}

struct Session<'a> {
    folder: &'a Folder,
    job: &'a Job,
    /// Draws nothing unless standard error is a terminal.
    bar: ProgressBar,
    stage: &'static str,
    /// A signal to any of them interrupts the run.
    ranks: Ranks,
    /// Whether the latest save failed.
    is_unsaved: bool,
}

impl Observer for Session<'_> {
    fn progress(&mut self, progress: &Progress) -> ControlFlow<()> {
        if self.stage != progress.stage {
            self.stage = progress.stage;
            self.bar.set_message(progress.stage);
        }
        if self.bar.length() != Some(progress.total_steps as u64) {
            self.bar.set_length(progress.total_steps as u64);
        }
        self.bar.set_position(progress.steps as u64);
        if interrupt::requested() || self.ranks.interrupted() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn save(&mut self, snapshot: &Snapshot) -> Result<()> {
        // The draws in memory are worth more than a checkpoint, and the next save may succeed.
        let saved = self.folder.save(self.job, snapshot);
        if let (Err(error), false) = (&saved, self.is_unsaved) {
            self.bar.suspend(|| console::warn(&format!("{error}. Sampling goes on, and will try to save again")));
        }
        self.is_unsaved = saved.is_err();
        Ok(())
    }
}

pub(super) fn progress_bar(steps: usize, quiet: bool) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg:12} [{wide_bar}] {pos}/{len} steps, {eta} left");
    let bar = if quiet { ProgressBar::hidden() } else { ProgressBar::no_length() };
    let bar = bar.with_style(style.expect("a valid template").progress_chars("=> ")).with_position(steps as u64);
    bar.reset_eta();
    bar.with_finish(ProgressFinish::AndClear)
}

/// Takes a run to its end, writes its folder and prints its results.
pub(super) fn complete(mut run: Run, folder: &Folder, job: &Job, quiet: bool) -> Result<ExitCode> {
    if !quiet {
        let backend = run.backend_info();
        let software = if backend.software { ", a software adapter" } else { "" };
        let reason = run.reason.as_ref().map_or(String::new(), |reason| format!(" ({reason})"));
        console::note(&format!("Running on {}: {}{software}{reason}", backend.name, backend.device));
    }
    let bar = progress_bar(run.snapshot().steps(), quiet);
    let (is_shared, ranks) = (run.ranks().are_several(), run.ranks());
    let resume = format!("mrsvgd-gpu resume {}", console::shell_word(&folder.path().to_string_lossy()));
    let resume = if is_shared { format!("mpirun -n {} {resume} --mpi", ranks.len()) } else { resume };
    let finished = run.finish(&mut Session { folder, job, bar, stage: "", ranks, is_unsaved: false });
    let snapshot = run.into_snapshot();
    if finished.is_err() {
        folder.save(job, &snapshot)?;
    }
    let outcome = finished.map_err(|error| match error {
        Error::Device(cause) => Error::Device(format!(
            "{cause}\nThe checkpoint at step {} is saved. Go on with `{resume}`{}.",
            snapshot.steps(),
            if matches!(job, Job::Shader(_)) { "" } else { ", adding `--backend cpu` to leave the device out" }
        )),
        other => other,
    })?;
    let written = folder.write_results(&outcome, Some((job, &snapshot)));
    // Whatever became of the files, the table is not lost.
    report(&outcome, folder, quiet || written.is_err())?;
    if written.is_err() {
        console::note(&format!("Once the files can be written, `{resume}` writes them all."));
    }
    written?;
    Ok(match outcome.status {
        Status::Diverged => ExitCode::FAILURE,
        Status::Interrupted => {
            console::note(&format!("Go on with `{resume}`."));
            INTERRUPTED.into()
        }
        Status::Converged | Status::Finished | Status::NotConverged => ExitCode::SUCCESS,
    })
}

fn report(outcome: &Outcome, folder: &Folder, quiet: bool) -> Result<()> {
    // A table would lend the numbers of a broken or unfinished run too much credit.
    if !matches!(outcome.status, Status::Diverged | Status::Interrupted) {
        console::print(|out| out.write_all(results_table(outcome).as_bytes()))?;
    }
    for (index, warning) in outcome.warnings.iter().enumerate() {
        if index == 0 && outcome.status == Status::Diverged { console::error(warning) } else { console::warn(warning) }
    }
    if !quiet {
        console::note(&format!(
            "{} gradient and {} kernel evaluations in {:.2} s. Results are in {}",
            outcome.cost.gradient_evals,
            outcome.cost.kernel_evals,
            outcome.wall_s,
            folder.path().display()
        ));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Model, Target};
    use crate::settings::{BackendChoice, Method};

    #[test]
    fn a_lost_device_leaves_a_checkpoint_that_resumes_on_another_backend() {
        let scratch = tempfile::tempdir().unwrap();
        let (job, problem) = (Job::Target(Target::Ring), Problem::new(Model::Target(Target::Ring)));
        let settings = Settings { method: Method::Mr, particles: Some(16), iters: Some(60), ..Settings::default() };
        let start = || Run::start(&problem, &settings).unwrap();
        let mut folder = Folder::at(scratch.path());
        folder.begin(&job, start().snapshot(), [None, None]).unwrap();
        let error = complete(start().losing_device_at(47), &folder, &job, true).unwrap_err();
        assert!(matches!(&error, Error::Device(message) if message.contains("step 40 is saved")), "{error}");

        let (_, mut snapshot) = folder.reopen().unwrap();
        snapshot.protocol.backend = BackendChoice::Reference;
        let finish = |mut run: Run| run.finish(&mut |_: &Progress| ControlFlow::Continue(())).unwrap();
        let (resumed, unbroken) = (finish(Run::resume(&problem, snapshot).unwrap()), finish(start()));
        assert_eq!((resumed.backend.name.as_str(), resumed.cost), ("reference", unbroken.cost));
        assert!(resumed.values().values().iter().zip(unbroken.values().values()).all(|(a, b)| (a - b).abs() < 1e-3));
    }
}

//! `resume`: goes on with a run from its last checkpoint.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use super::cluster::{self, MpiFlag};
use super::{console, interrupt, session};
use crate::error::{Error, Result};
use crate::fit::{self, OutputRequest};
use crate::model::Model;
use crate::output::Folder;
use crate::ranks::Ranks;
use crate::run::{Job, Problem, Run, Snapshot};
use crate::settings::{BackendChoice, Method, Settings};
use crate::store::shared_job;

const EXAMPLES: &str = "\
Examples:
  mrsvgd-gpu resume runs/ring
  mrsvgd-gpu resume runs/ring --iters 2000 --backend cpu";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub(super) struct Args {
    /// The run's folder
    run_dir: PathBuf,
    /// The steps to have taken in all [default: what the run was asked for]
    #[arg(long, value_name = "TOTAL")]
    iters: Option<usize>,
    /// Go on with another step size, as after a divergence
    #[arg(long, value_name = "H")]
    step: Option<f64>,
    /// Go on with another backend
    #[arg(long, value_enum)]
    backend: Option<BackendChoice>,
    /// Go on with another adapter
    #[arg(long, value_name = "NAME_OR_INDEX")]
    device: Option<String>,
    /// Where the data file is now, if it has moved; repeat it for several files
    #[arg(long, value_name = "FILE")]
    data: Vec<PathBuf>,
    /// Where the test file is now, if it has moved
    #[arg(long, value_name = "FILE")]
    test: Option<PathBuf>,
    /// Print only results, warnings and errors
    #[arg(long, short)]
    quiet: bool,
    #[command(flatten)]
    outputs: OutputRequest,
    #[command(flatten)]
    pub cluster: MpiFlag,
}

pub(super) fn run(args: Args, arguments: &[OsString], ranks: &Ranks) -> Result<ExitCode> {
    let mut folder = Folder::at(&args.run_dir);
    let (saved, problem) = ranks.together(|| {
        let saved = ranks.leads().then(|| args.reopen(&mut folder, arguments)).transpose()?;
        let job = shared_job(saved.as_ref().map(|saved| &saved.0), ranks);
        Ok((saved, args.problem(&job, &folder, ranks)?))
    })?;
    cluster::lead(&problem, saved, |(job, snapshot)| {
        if !args.quiet {
            let steps = snapshot.steps();
            console::note(&match snapshot.protocol.iters {
                _ if snapshot.has_ended() => {
                    format!("The run stopped by itself at step {steps}: writing its results again")
                }
                Some(iters) if iters == steps => format!("The run has taken its {steps} steps: --iters asks for more"),
                _ => format!("Resuming from step {steps}"),
            });
        }
        let run = Run::resume(&problem, snapshot)?;
        interrupt::defer();
        session::complete(run, &folder, &job, args.quiet)
    })
}

impl Args {
    /// The saved run, as the flags change it.
    fn reopen(&self, folder: &mut Folder, arguments: &[OsString]) -> Result<(Job, Snapshot)> {
        let (backend, device) = (self.backend.unwrap_or_default(), self.device.clone());
        Settings { iters: self.iters, step: self.step, backend, device, ..Settings::default() }.validate()?;
        let (mut job, mut snapshot) = folder.reopen()?;
        match &mut job {
            Job::Fit(fit) => {
                self.outputs.amend(&mut fit.outputs);
                fit.outputs.commands.extend(self.changes_the_run().then(|| console::command(arguments)));
            }
            _ if self.outputs.is_empty() => {}
            _ => return Err(Error::Setting("--loo and --save-effects are for a run of `fit`".into())),
        }
        self.amend(&mut snapshot)?;
        Ok((job, snapshot))
    }

    fn changes_the_run(&self) -> bool {
        let moves = self.backend.is_some() || self.device.is_some();
        moves || self.iters.is_some() || self.step.is_some() || !self.outputs.is_empty()
    }

    fn amend(&self, snapshot: &mut Snapshot) -> Result<()> {
        let (steps, protocol) = (snapshot.steps(), &mut snapshot.protocol);
        let auto = protocol.plan.method == Method::Auto;
        protocol.iters = match self.iters {
            Some(iters) if iters < steps => {
                return Err(Error::Setting(format!(
                    "--iters is the total, and the run has already taken {steps} steps"
                )));
            }
            // The cap that stopped auto would stop it again at once.
            None if auto => protocol.iters.filter(|&cap| cap > steps),
            iters => iters.or(protocol.iters),
        };
        if auto && self.step.is_some() {
            return Err(Error::Setting("--step does not apply to this run, whose method is auto".into()));
        }
        protocol.plan.step = self.step.or(protocol.plan.step);
        if self.backend.is_some() || self.device.is_some() {
            protocol.backend = self.backend.unwrap_or(BackendChoice::Gpu);
            protocol.device.clone_from(&self.device);
        }
        Ok(())
    }

    fn problem(&self, job: &Job, folder: &Folder, ranks: &Ranks) -> Result<Problem> {
        let job = match job {
            Job::Fit(fit) if self.test.is_none() || fit.test.is_some() => fit,
            _ if !self.data.is_empty() || self.test.is_some() => {
                return Err(Error::Setting(
                    "--data and --test only say where the files of a `fit` have moved to".into(),
                ));
            }
            Job::Target(_) | Job::Shader(_) if self.cluster.mpi => {
                return Err(Error::Setting("--mpi shares the rows of a `fit`, and this is a run of `sample`".into()));
            }
            Job::Target(target) => return Ok(Problem::new(Model::Target(*target))),
            Job::Shader(shader) => return Ok(Problem::new(Model::Shader(shader.clone()))),
            Job::Fit(fit) => fit,
        };
        fit::reload(job, [&self.data, self.test.as_slice()], [0, 1].map(|index| folder.piped(index)), ranks)
    }
}

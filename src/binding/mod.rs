//! What the crate in `python/` needs of the library, in coarse calls. None of it is part of the library's promise.

mod finished;
mod model;
mod options;

use std::ffi::OsString;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

pub use finished::Finished;
pub use model::{FittedModel, GroupLabels, Pointwise, Prediction};
pub use options::{Options, Value};

use crate::error::{Error, Result};
use crate::fit::{self, Loaded, Request};
use crate::input::Source;
use crate::model::{BatchDensity, Model};
pub use crate::output::Files;
use crate::output::Folder;
use crate::particles::Particles;
use crate::run::{Problem, Progress, Run};
use crate::settings::Settings;

/// The newest version of a run's folder that this release reads.
pub const FORMAT_VERSION: u32 = crate::store::FORMAT_VERSION;

/// Follows a run, and may cancel it.
pub type Watcher<'a> = &'a mut dyn FnMut(&Progress) -> ControlFlow<()>;

/// Rows to fit or to predict.
pub enum Input {
    /// Any file that the command reads.
    Path(PathBuf),
    /// A data frame, laid out as `input::data_frame` says.
    Frame(Vec<u8>),
}

impl Input {
    /// Data in memory have the path of a pipe, so that a run's folder keeps them.
    fn split(self, name: &str) -> (PathBuf, Option<Source>) {
        match self {
            Self::Path(path) => (path, None),
            Self::Frame(bytes) => ("-".into(), Some(Source::from_bytes(name, bytes))),
        }
    }
}

/// Starting particles, one a row.
pub struct Start {
    /// Empty where the columns are in the model's order.
    pub names: Vec<String>,
    /// In the units of the results.
    pub rows: Vec<Vec<f64>>,
}

#[derive(clap::Args)]
struct FitOptions {
    #[command(flatten)]
    request: Request,
    #[command(flatten)]
    settings: Settings,
}

/// The command's `fit`, without a folder.
pub fn fit(
    data: Input,
    test: Option<Input>,
    start: Option<Start>,
    options: &Options,
    mut watcher: Watcher,
) -> Result<Finished> {
    let (path, source) = data.split("the data frame");
    let (test_path, test) = test.map(|test| test.split("the test frame")).unzip();
    let test_flag = test_path.map(|path| OsString::from_iter(["--test=".as_ref(), path.as_os_str()]));
    let FitOptions { request, mut settings } =
        options::parse(options, test_flag.into_iter().chain(["--".into(), path.into()]))?;
    settings.validate()?;
    let Loaded { job, problem, notes, piped } = fit::load_with(request, &settings, [source, test.flatten()])?;
    settings.init = start.map(|start| in_models_order(start, &problem.model)).transpose()?;
    let mut run = Run::start(&problem, &settings)?;
    let outcome = run.finish(&mut watcher)?;
    Ok(Finished { outcome, notes, checkpoint: Some((job, run.snapshot().clone())), piped })
}

fn in_models_order(Start { names, rows }: Start, model: &Model) -> Result<Vec<Vec<f64>>> {
    if names.is_empty() {
        return Ok(rows);
    }
    let unknown = || Error::Setting("the columns of init are not the model's parameters".into());
    let order = model.parameters().positions_in(&names).ok_or_else(unknown)?;
    Ok(rows.iter().map(|row| order.iter().map(|&j| row[j]).collect()).collect())
}

/// `sample_batch`, with the settings as options.
pub fn sample(
    density: Arc<dyn BatchDensity>,
    start: Option<Start>,
    options: &Options,
    mut watcher: Watcher,
) -> Result<Finished> {
    let settings = Settings { init: start.map(|start| start.rows), ..options::parse(options, [])? };
    let outcome = Run::start(&Problem::new(Model::Host(density)), &settings)?.finish(&mut watcher)?;
    Ok(Finished { outcome, notes: Vec::new(), checkpoint: None, piped: [None, None] })
}

/// The keywords that `sample` takes.
pub fn setting_names() -> Vec<String> {
    options::names(&options::command::<Settings>())
}

/// Fails if `sample` would refuse these options.
pub fn check_settings(options: &Options) -> Result<()> {
    options::parse::<Settings>(options, [])?.validate()
}

/// The kernel Stein discrepancy of points with these scores, each given one point after another.
pub fn ksd(points: &[f64], scores: &[f64], dim: usize, options: &Options) -> Result<f64> {
    /// The kernel sums need a backend, and a backend needs a model's dimension.
    struct Space(usize);
    impl BatchDensity for Space {
        fn dim(&self) -> usize {
            self.0
        }
        fn log_densities(
            &self,
            _: &[f64],
            _: &mut [f64],
            _: &mut [f64],
        ) -> std::result::Result<(), crate::DensityError> {
            Err("the scores are given, so there is no density".into())
        }
    }
    let (settings, n): (Settings, _) = (options::parse(options, [])?, points.len() / dim);
    settings.validate()?;
    let model = Model::Host(Arc::new(Space(dim)));
    let mut backend = crate::backend::open(settings.backend, settings.device.as_deref(), &model, n)?;
    let (x, score) = (backend.block(n)?, backend.block(n)?);
    backend.upload(x, &Particles::from_fn(n, dim, |i, k| points[i * dim + k]))?;
    backend.upload(score, &Particles::from_fn(n, dim, |i, k| scores[i * dim + k]))?;
    backend.ksd(x, score)
}

/// Fails if a run could not be written to `folder`. Changes nothing.
pub fn check_folder(folder: &Path, force: bool) -> Result<()> {
    Folder::at(folder).check(force)
}

/// The files of the run in `folder`.
pub fn read_folder(folder: &Path) -> Result<Files> {
    Folder::at(folder).files()
}

/// Makes `files` the run in `folder`.
pub fn write_folder(folder: &Path, files: &Files, force: bool) -> Result<()> {
    Folder::at(folder).write_files(files, force)
}

/// The store reads and writes folders, so files in memory pass through one.
fn in_scratch_folder<T>(work: impl FnOnce(Folder) -> Result<T>) -> Result<T> {
    let scratch = tempfile::tempdir().map_err(|source| Error::Write { path: std::env::temp_dir(), source })?;
    work(Folder::at(scratch.path()))
}

/// Runs the command, and returns its exit status. The first argument is the program's name.
pub fn command(arguments: Vec<OsString>) -> u8 {
    let status = crate::cli::command_line_from(arguments);
    (0..=u8::MAX).find(|&code| ExitCode::from(code) == status).unwrap_or(1)
}

/// Runs `work` with worker threads of its own, since those of a lasting pool would be missing after a fork.
///
/// With `on_this_thread` the caller is one of them, which a thread can be only once.
pub fn with_workers<T: Send>(on_this_thread: bool, work: impl FnOnce() -> T + Send) -> Result<T> {
    let builder = rayon::ThreadPoolBuilder::new();
    let pool = if on_this_thread { builder.use_current_thread() } else { builder }.build();
    Ok(pool.map_err(|error| Error::TooLarge(format!("cannot start threads: {error}")))?.install(work))
}

//! What the crate in `python/` needs of the library, in coarse calls. None of it is part of the library's promise.

mod finished;
mod fit;
mod folders;
mod model;
mod options;
mod sample;

use std::ffi::OsString;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::process::ExitCode;

pub use finished::Finished;
pub use fit::fit;
pub use folders::{check_folder, read_folder, write_folder};
pub use model::{FittedModel, GroupLabels, Pointwise, Prediction, Ranking, compare};
pub use options::{Options, Value};
pub use sample::{batch_size, check_settings, ksd, sample, setting_names};

use crate::error::{Error, Result};
use crate::input::Source;
pub use crate::output::Files;
use crate::run::Progress;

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

/// Starting particles, one a row, in the units of the results.
pub enum Start {
    /// A file that `--init` takes.
    Path(PathBuf),
    /// The columns' names, or none where they are in the model's order; and the rows.
    Rows(Vec<String>, Vec<Vec<f64>>),
}

/// Runs the command, and returns its exit status. The first argument is the program's name.
pub fn command(arguments: Vec<OsString>) -> u8 {
    // The status of a Rust program that panics.
    let status = std::panic::catch_unwind(|| crate::cli::command_line_from(arguments)).unwrap_or(101.into());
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

/// Within `with_workers`, their number: the cores that the process may use, or `RAYON_NUM_THREADS`.
pub fn threads() -> usize {
    rayon::current_num_threads()
}

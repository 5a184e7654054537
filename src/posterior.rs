//! The library's front door: sample a model, and read the result.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::sync::Arc;

use crate::error::Result;
use crate::model::{LogDensity, Model};
use crate::output;
use crate::run::{Outcome, Parameter, Problem, Progress, Run, Status};
use crate::settings::Settings;

/// Samples `model`, after checking its gradient against finite differences. The [crate] page has an example.
///
/// A run that diverges or fails its checks is still `Ok`: look at [`Posterior::status`].
///
/// # Errors
///
/// If a setting is out of range, the gradient is wrong, the run cannot fit in memory, or the device fails.
pub fn sample(model: impl LogDensity + 'static, settings: &Settings) -> Result<Posterior> {
    sample_with_progress(model, settings, |_| ControlFlow::Continue(()))
}

/// As [`sample`], calling `progress` on this thread after each step. `Break` cancels the run, which then
/// returns the draws that it has, as [`Status::Interrupted`].
///
/// ```
/// # use mrsvgd_gpu::{LogDensity, Settings, Status, sample_with_progress};
/// # struct Normal;
/// # impl LogDensity for Normal {
/// #     fn dim(&self) -> usize { 1 }
/// #     fn log_density(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
/// #         gradient[0] = -x[0];
/// #         -x[0] * x[0] / 2.0
/// #     }
/// # }
/// use std::ops::ControlFlow;
///
/// let posterior = sample_with_progress(Normal, &Settings::default(), |progress| {
///     println!("{}: {} of {}", progress.stage, progress.steps, progress.total_steps);
///     if progress.steps < 5 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
/// })?;
/// assert_eq!(posterior.status(), Status::Interrupted);
/// # Ok::<(), mrsvgd_gpu::Error>(())
/// ```
///
/// # Errors
///
/// As [`sample`].
pub fn sample_with_progress(
    model: impl LogDensity + 'static,
    settings: &Settings,
    mut progress: impl FnMut(&Progress) -> ControlFlow<()>,
) -> Result<Posterior> {
    let problem = Problem::new(Model::Host(Arc::new(model)));
    Run::start(&problem, settings)?.finish(&mut progress).map(Posterior)
}

/// The draws of a run, with its judgement of them.
pub struct Posterior(Outcome);

impl Posterior {
    /// How the run ended. Only [`Status::Converged`] vouches for the draws.
    pub fn status(&self) -> Status {
        self.0.status
    }

    /// What is wrong with the run, in plain words, with what to try.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }

    /// A summary of each coordinate, in the model's order.
    pub fn parameters(&self) -> &[Parameter] {
        &self.0.parameters
    }

    /// The draws of one coordinate, counted from zero. Position `i` belongs to the same draw in each.
    ///
    /// # Panics
    ///
    /// If the model has no such coordinate.
    pub fn draws(&self, coordinate: usize) -> &[f64] {
        self.0.draws.coordinate(coordinate)
    }

    /// Writes `summary.json`, which adds the settings, backend, costs, metrics and diagnostics.
    ///
    /// # Errors
    ///
    /// If `out` fails.
    pub fn write_summary(&self, mut out: impl Write) -> io::Result<()> {
        output::write_summary(&self.0, &mut out)
    }

    /// Writes `draws.csv`, which ArviZ reads.
    ///
    /// # Errors
    ///
    /// If `out` fails.
    pub fn write_draws(&self, mut out: impl Write) -> io::Result<()> {
        output::write_draws(&self.0, &mut out)
    }
}

/// The table that the command line prints.
impl std::fmt::Display for Posterior {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(output::results_table(&self.0).trim_end())
    }
}

impl std::fmt::Debug for Posterior {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Posterior")
            .field("status", &self.status())
            .field("warnings", &self.warnings())
            .field("parameters", &self.parameters())
            .finish_non_exhaustive()
    }
}

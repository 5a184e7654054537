//! The front door for a user's own density.

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::input::Numbers;
use crate::model::{BatchDensity, LogDensity, Model, Pointwise, ShaderModel};
use crate::posterior::Posterior;
use crate::run::{Problem, Progress, Run};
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
    progress: impl FnMut(&Progress) -> ControlFlow<()>,
) -> Result<Posterior> {
    sample_batch(Pointwise(model), settings, progress)
}

/// As [`sample_with_progress`], for a model that evaluates all particles in one call, and may fail.
///
/// # Errors
///
/// As [`sample`], and [`Error::Density`] with the model's own error.
pub fn sample_batch(
    model: impl BatchDensity + 'static,
    settings: &Settings,
    mut progress: impl FnMut(&Progress) -> ControlFlow<()>,
) -> Result<Posterior> {
    let problem = Problem::new(Model::Host(Arc::new(model)));
    Run::start(&problem, settings)?.finish(&mut progress).map(Posterior)
}

/// Reads a model in WGSL, which sees the table `data`.
pub(crate) fn read_shader(path: &Path, dim: Option<usize>, data: Option<Numbers>) -> Result<ShaderModel> {
    let file_name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let source = std::fs::read_to_string(path)
        .map_err(|error| Error::Input(format!("cannot read {}: {error}", path.display())))?;
    let dim = match dim {
        None => return Err(Error::Setting(format!("{file_name} needs --dim, its number of coordinates"))),
        Some(0) => return Err(Error::Setting("--dim must be at least 1, not 0".into())),
        Some(dim) => dim,
    };
    let rows = data.unwrap_or_default().rows;
    let data_columns = rows.first().map_or(0, Vec::len);
    let data: Vec<f32> = rows.iter().flatten().map(|&value| value as f32).collect();
    if let Some(at) = data.iter().position(|value| !value.is_finite()) {
        let (row, column) = (at / data_columns + 1, at % data_columns + 1);
        return Err(Error::Input(format!("--data: the number in row {row}, column {column} is too large for f32")));
    }
    Ok(ShaderModel { file_name, source: source.trim_start_matches('\u{feff}').into(), dim, data, data_columns })
}

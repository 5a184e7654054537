//! A regression on data in a file or in memory.

use std::ffi::OsString;

use super::finished::Finished;
use super::options::{self, Options};
use super::{Input, Start, Watcher};
use crate::error::{Error, Result};
use crate::fit::{self, Loaded, Request};
use crate::model::Model;
use crate::run::Run;
use crate::settings::Settings;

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

//! A regression on data in a file or in memory.

use std::ffi::OsString;

use super::finished::Finished;
use super::options::{self, Options};
use super::{Input, Start, Watcher};
use crate::error::{Error, Result};
use crate::fit::{self, Loaded, Request};
use crate::input::{Source, read_numbers};
use crate::run::{Problem, Run};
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
    let Loaded { job, mut problem, notes, piped } = fit::load_with(request, &settings, [source, test.flatten()])?;
    settings.init = start.map(|start| in_models_order(start, &mut problem)).transpose()?;
    let mut run = Run::start(&problem, &settings)?;
    let outcome = run.finish(&mut watcher)?;
    Ok(Finished { outcome, notes, checkpoint: Some((job, run.snapshot().clone())), piped })
}

fn in_models_order(start: Start, problem: &mut Problem) -> Result<Vec<Vec<f64>>> {
    let (names, rows, must_match) = match start {
        Start::Rows(names, rows) if names.is_empty() => return Ok(rows),
        Start::Rows(names, rows) => (names, rows, true),
        Start::Path(path) => {
            let numbers = read_numbers(&Source::open(&path)?)?;
            problem.warnings.extend(numbers.warnings);
            (numbers.names, numbers.rows, false)
        }
    };
    match problem.model.parameters().positions_in(&names) {
        Some(order) => Ok(rows.iter().map(|row| order.iter().map(|&j| row[j]).collect()).collect()),
        None if must_match => Err(Error::Setting("the columns of init are not the model's parameters".into())),
        None => Ok(rows),
    }
}

//! `fit`: a regression on a user's file.

use std::ffi::OsString;
use std::process::ExitCode;

use super::cluster::{self, MpiFlag};
use super::console;
use super::session::RunArgs;
use crate::error::Result;
use crate::fit::{self, Loaded, Request};
use crate::ranks::Ranks;

const EXAMPLES: &str = "\
Examples:
  mrsvgd-gpu fit datasets/penguins.csv --formula 'body_mass_g ~ flipper_length_mm + sex + (1 | species)'
  mrsvgd-gpu fit datasets/spambase.csv --target type --holdout 0.2
  mrsvgd-gpu fit datasets/spambase.csv --target type --model bnn --holdout 0.2
  mrsvgd-gpu fit visits.csv --target returned --positive yes --group clinic --drop id
  mrsvgd-gpu fit train.libsvm --test test.libsvm --method adapt-mr --iters 500";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub(super) struct Args {
    #[command(flatten)]
    request: Request,
    #[command(flatten)]
    run: RunArgs,
    #[command(flatten)]
    pub cluster: MpiFlag,
}

pub(super) fn run(Args { mut request, mut run, .. }: Args, arguments: &[OsString], ranks: &Ranks) -> Result<ExitCode> {
    request.command = Some(console::command(arguments));
    let (folder, Loaded { job, problem, notes, piped }) = ranks.together(|| {
        request.model.validate()?;
        let others = Vec::from_iter(request.test.iter().chain(&request.more_data).map(|path| Some(path.as_path())));
        let folder = ranks.leads().then(|| run.prepare(&request.data, &others)).transpose()?;
        Ok((folder, fit::load(request, &run.settings, ranks)?))
    })?;
    cluster::lead(&problem, folder, |folder| {
        if !run.quiet {
            notes.iter().for_each(|note| console::note(&format!("note: {note}")));
        }
        run.start(folder, &job, &problem, piped)
    })
}

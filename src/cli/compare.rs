//! `compare`: ranks fitted runs by how well they predict rows left out.

use std::path::PathBuf;
use std::process::ExitCode;

use super::console;
use crate::compare::compare_folders;
use crate::error::Result;

const EXAMPLES: &str = "\
Example:
  mrsvgd-gpu fit datasets/penguins.csv --formula 'body_mass_g ~ sex' --loo --out runs/sex
  mrsvgd-gpu fit datasets/penguins.csv --formula 'body_mass_g ~ sex * species' --loo --out runs/both
  mrsvgd-gpu compare runs/sex runs/both

The best run comes first. An elpd_diff within 4 of zero, or within twice its standard error, settles nothing.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The folders of two or more runs of `fit --loo`, on the same rows and response
    #[arg(value_name = "RUN_DIR", required = true)]
    run_dirs: Vec<PathBuf>,
}

pub(super) fn run(args: &Args) -> Result<ExitCode> {
    let comparison = compare_folders(&args.run_dirs)?;
    console::print(|out| writeln!(out, "{comparison}"))?;
    comparison.warnings.iter().for_each(|warning| console::warn(warning));
    Ok(ExitCode::SUCCESS)
}

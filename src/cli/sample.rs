//! `sample`: a built-in target, or a user's model in WGSL.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use clap::ValueEnum;

use super::session::{RunArgs, numbers_in};
use crate::error::{Error, Result};
use crate::model::{Model, Target};
use crate::run::{Job, Problem};
use crate::sample::read_shader;

const EXAMPLES: &str = "\
Examples:
  mrsvgd-gpu sample ring
  mrsvgd-gpu sample mix8 --method adapt-mr --kernel multiscale --bandwidth-scale 1 --step 1.28
  mrsvgd-gpu sample model.wgsl --dim 3 --data counts.csv";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub(super) struct Args {
    #[arg(value_name = "NAME|FILE.wgsl", help = format!("A WGSL file, or one of {}", target_names().join(", ")))]
    model: PathBuf,
    /// The number of coordinates of a WGSL model, which it sees as DIM
    #[arg(long, value_name = "D")]
    dim: Option<usize>,
    /// A table of numbers for a WGSL model to read
    #[arg(long, value_name = "FILE")]
    data: Option<PathBuf>,
    #[command(flatten)]
    run: RunArgs,
}

pub(super) fn run(mut args: Args) -> Result<ExitCode> {
    let folder = args.run.prepare(&args.model, &[args.data.as_deref()])?;
    let name = args.model.to_string_lossy();
    let (job, model) = if let Ok(target) = Target::from_str(&name, true) {
        if args.data.is_some() {
            return Err(Error::Setting(format!("--data is for WGSL models: {name} reads none")));
        }
        if let Some(dim) = args.dim.filter(|&dim| dim != target.dim()) {
            return Err(Error::Setting(format!("--dim is {dim}, but {name} has {} dimensions", target.dim())));
        }
        (Job::Target(target), Model::Target(target))
    } else if args.model.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("wgsl")) {
        let shader = Arc::new(read_shader(&args.model, args.dim, args.data.as_deref().map(numbers_in).transpose()?)?);
        (Job::Shader(shader.clone()), Model::Shader(shader))
    } else {
        return Err(unknown(&name));
    };
    args.run.start(folder, &job, &Problem::new(model), [None, None])
}

fn target_names() -> Vec<String> {
    Target::value_variants().iter().map(|target| target.name()).collect()
}

fn unknown(name: &str) -> Error {
    let names = target_names();
    let hint = match names.iter().find(|known| strsim::damerau_levenshtein(name, known) <= 2) {
        Some(near) => format!(" Did you mean {near}?"),
        None if Path::new(name).is_file() => " For a data file, use `fit`.".into(),
        None => String::new(),
    };
    Error::Setting(format!("{name} is neither a .wgsl file nor one of {}.{hint}", names.join(", ")))
}

//! `generate`: synthetic data with known parameters.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::console;
use crate::error::{Error, Result};
use crate::formula::synthetic::{Grouping, HlrSpec, Truth};
use crate::store::write_atomically;

const EXAMPLES: &str = "\
Examples:
  mrsvgd-gpu generate hlr --rows 20000 --features 30 --groups 500 --out small.libsvm
  mrsvgd-gpu generate hlr --rows 1000000 --features 300 --groups 50000 --out paper.libsvm";

#[derive(clap::Subcommand)]
pub(super) enum Kind {
    /// The paper's data for hierarchical logistic regression, as LIBSVM
    #[command(after_help = EXAMPLES, allow_negative_numbers = true)]
    Hlr(Args),
}

#[derive(clap::Args)]
pub(super) struct Args {
    /// How many rows
    #[arg(long, value_name = "N")]
    rows: usize,
    /// How many features, each non-zero in 5% of the rows
    #[arg(long, value_name = "P")]
    features: usize,
    /// How many groups the rows are drawn from
    #[arg(long, value_name = "G")]
    groups: usize,
    /// How the rows are spread over the groups
    #[arg(long, value_enum, default_value_t)]
    grouping: Grouping,
    /// The same seed gives the same file
    #[arg(long, value_name = "S", default_value_t)]
    seed: u64,
    /// The file to write, or - for standard output; the true parameters go to FILE.truth.csv
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Replace a file that this command did not write
    #[arg(long)]
    force: bool,
}

pub(super) fn run(Kind::Hlr(args): Kind) -> Result<ExitCode> {
    let Args { rows, features, groups, grouping, seed, out, force } = args;
    let spec = HlrSpec { rows, features, groups, grouping, seed };
    let truth = spec.truth()?;
    let write_rows = |mut out: &mut dyn Write| spec.write_rows(&truth, &mut out);
    let truth_path = out.with_added_extension("truth.csv");
    if out == Path::new("-") {
        console::print(write_rows)?;
    } else if is_stream(&out, &truth_path, force)? {
        let mut stream = BufWriter::new(std::fs::File::create(&out).map_err(|error| refusal(&out, error.kind()))?);
        write_rows(&mut stream).and_then(|()| stream.flush()).map_err(|source| Error::Write { path: out, source })?;
    } else {
        write_atomically(&out, write_rows)?;
        write_atomically(&truth_path, |out| write_truth(&truth, out))?;
        console::note(&format!("Wrote {} and its true parameters, {}", out.display(), truth_path.display()));
    }
    Ok(ExitCode::SUCCESS)
}

/// Whether `out` is a pipe or a device, which a rename would remove. Refuses a place that is taken or unwritable.
fn is_stream(out: &Path, truth_path: &Path, force: bool) -> Result<bool> {
    match out.metadata() {
        Ok(found) if found.is_dir() => Err(refusal(out, "it is a folder")),
        Ok(found) if !found.is_file() => Ok(true),
        Ok(found) if found.len() > 0 && !truth_path.exists() && !force => {
            Err(refusal(out, "it exists and has no true parameters beside it; --force replaces it"))
        }
        _ => {
            let parent = out.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
            let probe = std::fs::create_dir_all(parent).and_then(|()| tempfile::tempfile_in(parent));
            probe.map(|_| false).map_err(|error| refusal(out, error.kind()))
        }
    }
}

fn refusal(out: &Path, fault: impl std::fmt::Display) -> Error {
    Error::Setting(format!("cannot write to {} (--out): {fault}", out.display()))
}

fn write_truth(truth: &Truth, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "name,value")?;
    truth.named().try_for_each(|(name, value)| writeln!(out, "{name},{value}"))
}

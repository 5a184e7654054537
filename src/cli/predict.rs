//! `predict`: the probability of the positive class for each row of a file.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::console;
use crate::backend::Predictor;
use crate::error::{Error, Result};
use crate::formula::Encoded;
use crate::input::{Format, Source};
use crate::output::{Folder, write_atomically};
use crate::run::Scores;

const HEADER: &str = "row,probability,q05,q95";

const EXAMPLES: &str = "\
Examples:
  mrsvgd-gpu predict runs/spambase datasets/spambase.csv --out predictions.csv
  mrsvgd-gpu predict runs/spambase - < new.csv";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The folder of a run of `fit`
    run_dir: PathBuf,
    /// The rows to predict, with or without labels; - for standard input
    data: PathBuf,
    /// The CSV file to write [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Replace the file even if it does not hold earlier predictions
    #[arg(long)]
    force: bool,
    /// Print only results, warnings and errors
    #[arg(long, short)]
    quiet: bool,
    #[command(flatten, next_help_heading = "Data")]
    format: Format,
}

pub(super) fn run(args: &Args) -> Result<ExitCode> {
    let folder = Folder::at(&args.run_dir);
    let out = args.out.as_deref().filter(|&out| out != "-");
    let destination = out.map(|out| destination(out, args, &folder)).transpose()?;
    let fitted = folder.predictive()?;
    let encoded = fitted.encoding.encode_as(&Source::open(&args.data)?, &args.format)?;
    let intervals = Predictor::new(fitted.family, &encoded.rows, &fitted.draws).intervals();

    let write = |out: &mut dyn Write| write_rows(&encoded, &intervals, out);
    match &destination {
        None => console::print(write)?,
        // Renaming over a pipe or a device would remove it.
        Some(path) if path.exists() && !path.is_file() => std::fs::File::create(path)
            .and_then(|file| {
                let mut out = io::BufWriter::new(file);
                write(&mut out).and_then(|()| out.flush())
            })
            .map_err(|source| Error::Write { path: path.clone(), source })?,
        Some(path) => write_atomically(path, write)?,
    }

    if let Some(status) = &fitted.doubt {
        console::warn(&format!(
            "the run's status is {status}, so these predictions may be wrong; see its summary.json"
        ));
    }
    encoded.warnings.iter().for_each(|warning| console::warn(warning));
    if !args.quiet {
        let (target, positive) = (fitted.encoding.target_name(), fitted.encoding.positive_label());
        let place = out.map_or(String::new(), |out| format!(" into {}", out.display()));
        console::note(&format!(
            "Predicted P({target} = {positive}) for {} of {} rows{place}",
            intervals.len(),
            encoded.n_input_rows
        ));
    }
    let labelled = (0..intervals.len())
        .filter(|&i| encoded.labelled[i])
        .map(|i| (intervals[i][0], encoded.rows.response[i] > 0.0));
    if let Some(Scores { nll, accuracy, ece, .. }) = Scores::new(labelled) {
        let metrics = format!("nll       {nll:.4}\naccuracy  {accuracy:.4}\nece       {ece:.4}");
        // The metrics must not end up inside the CSV.
        if out.is_some() { console::print(|out| writeln!(out, "{metrics}"))? } else { console::note(&metrics) }
    }
    Ok(ExitCode::SUCCESS)
}

/// The file that `--out` names, once it is known to be writable and safe to replace.
fn destination(out: &Path, args: &Args, folder: &Folder) -> Result<PathBuf> {
    let refuse = |fault: &str| Err(Error::Setting(format!("cannot write to {} (--out): {fault}", out.display())));
    let path = out.canonicalize().unwrap_or_else(|_| out.into());
    let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    if path.is_dir() {
        refuse("it is a folder")
    } else if path.exists() && !path.is_file() {
        Ok(path)
    } else if folder.owns(&path) || args.data.canonicalize().is_ok_and(|data| data == path) {
        refuse("it is the input, or a file of the run")
    } else if !args.force && holds_something_else(&path) {
        refuse("it holds something other than predictions; pass --force to replace it")
    } else {
        tempfile::tempfile_in(parent).map_or_else(|error| refuse(&error.kind().to_string()), |_| Ok(path.clone()))
    }
}

fn holds_something_else(path: &Path) -> bool {
    let mut start = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(HEADER.len() as u64).read_to_end(&mut start));
    read.is_ok() && !HEADER.as_bytes().starts_with(&start)
}

/// One line for each row of the input, with empty cells for a row that could not be encoded.
fn write_rows(encoded: &Encoded, intervals: &[[f64; 3]], out: &mut dyn Write) -> io::Result<()> {
    let mut predicted = encoded.input_row.iter().zip(intervals).peekable();
    let mut digits = zmij::Buffer::new();
    writeln!(out, "{HEADER}")?;
    for row in 0..encoded.n_input_rows {
        write!(out, "{}", row + 1)?;
        match predicted.next_if(|&(&input_row, _)| input_row == row) {
            Some((_, interval)) => interval.iter().try_for_each(|&p| write!(out, ",{}", digits.format(p as f32)))?,
            None => write!(out, ",,,")?,
        }
        writeln!(out)?;
    }
    Ok(())
}

//! `predict`: the predictions of a fitted run for each row of a file.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::cluster::MpiFlag;
use super::console;
use crate::error::{Error, Result};
use crate::input::{Format, open_part};
use crate::output::Folder;
use crate::predict::{Request, is_predictions, predict};
use crate::ranks::Ranks;
use crate::run::Scores;
use crate::store::write_atomically;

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
    #[command(flatten)]
    request: Request,
    /// Print only results, warnings and errors
    #[arg(long, short)]
    quiet: bool,
    #[command(flatten, next_help_heading = "Data")]
    format: Format,
    #[command(flatten)]
    pub cluster: MpiFlag,
}

pub(super) fn run(args: &Args, ranks: &Ranks) -> Result<ExitCode> {
    let folder = Folder::at(&args.run_dir);
    let out = args.out.as_deref().filter(|&out| out != "-");
    let (destination, fitted, predicted, [done, all]) = ranks.together(|| {
        let destination = out.filter(|_| ranks.leads()).map(|out| destination(out, args, &folder)).transpose()?;
        let (fitted, source) = (folder.fitted()?, open_part(std::slice::from_ref(&args.data), ranks)?);
        let predicted = predict(&fitted, &source, &args.format, &args.request)?;
        let done = predicted.rows.iter().filter(|figures| !figures.is_empty()).count();
        let counts = [done, predicted.rows.len()].map(|count| ranks.count(count));
        Ok((destination, fitted, predicted, counts))
    })?;
    if !ranks.leads() {
        let mut rows = Vec::new();
        predicted.write_rows(&mut rows).expect("writing to memory cannot fail");
        ranks.send(0, &rows);
        return Ok(ExitCode::SUCCESS);
    }

    let mut others = (1..ranks.len()).map(|rank| ranks.receive(rank));
    let write =
        |out: &mut dyn Write| predicted.write_csv(out).and_then(|()| others.try_for_each(|rows| out.write_all(&rows)));
    let written = write_to(destination.as_deref(), write);
    // After a failure the other ranks still wait to send.
    others.for_each(drop);
    written?;

    predicted.warnings.iter().for_each(|warning| console::warn(warning));
    if !args.quiet {
        predicted.notes.iter().for_each(|note| console::note(&format!("note: {note}")));
        let what = match fitted.encoding.target_name() {
            target if fitted.response.is_binary() => format!("P({target} = {})", fitted.encoding.positive_label()),
            target => target.into(),
        };
        let place = out.map_or(String::new(), |out| format!(" into {}", out.display()));
        console::note(&format!("Predicted {what} for {done} of {all} rows{place}"));
    }
    if let Some(Scores { nll, classes }) = &predicted.scores {
        let classes = classes.as_ref().map(|of| format!("\naccuracy  {:.4}\nece       {:.4}", of.accuracy, of.ece));
        let metrics = format!("nll       {nll:.4}{}", classes.unwrap_or_default());
        // The metrics must not end up inside the CSV.
        if out.is_some() { console::print(|out| writeln!(out, "{metrics}"))? } else { console::note(&metrics) }
    }
    Ok(ExitCode::SUCCESS)
}

fn write_to(destination: Option<&Path>, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    match destination {
        None => console::print(write),
        // Renaming over a pipe or a device would remove it.
        Some(path) if path.exists() && !path.is_file() => std::fs::File::create(path)
            .and_then(|file| {
                let mut out = io::BufWriter::new(file);
                write(&mut out).and_then(|()| out.flush())
            })
            .map_err(|source| Error::Write { path: path.into(), source }),
        Some(path) => write_atomically(path, write),
    }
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
    let read = std::fs::File::open(path).and_then(|file| file.take(64).read_to_end(&mut start));
    read.is_ok() && !is_predictions(&start)
}

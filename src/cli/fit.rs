//! `fit`: a regression on a user's file.

use std::path::PathBuf;
use std::process::ExitCode;

use super::console;
use super::session::RunArgs;
use crate::error::Result;
use crate::fit::{self, HIDDEN, Loaded, ModelChoice, ModelRequest, Request, VALIDATION};
use crate::formula::Selection;
use crate::run::Outputs;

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
    /// A table (CSV, TSV, xlsx) or a LIBSVM file, gzipped or not; - for standard input
    data: PathBuf,
    #[command(flatten, next_help_heading = "Data")]
    selection: Selection,
    /// Measure the predictions on this file
    #[arg(long, value_name = "FILE", conflicts_with = "holdout", help_heading = "Data")]
    test: Option<PathBuf>,
    /// Measure the predictions on this share of the rows, left out of the fit
    #[arg(long, value_name = "FRACTION", help_heading = "Data")]
    holdout: Option<f64>,
    #[arg(long, value_name = "FRACTION", help_heading = "Data")]
    #[arg(help = format!("The share of the training rows left out for --early-stop to watch [default: {VALIDATION}]"))]
    validation: Option<f64>,
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten, next_help_heading = "Results")]
    outputs: OutputArgs,
    #[command(flatten)]
    run: RunArgs,
}

/// `resume` takes these too.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct OutputArgs {
    /// Estimate how well the model predicts each row left out (PSIS-LOO), for `compare`
    #[arg(long)]
    loo: bool,
    /// Whether draws.csv has the group effects; summary.json and predict always do [default: yes]
    #[arg(long, value_name = "yes|no", value_parser = clap::builder::BoolishValueParser::new())]
    #[arg(hide_possible_values = true)]
    save_effects: Option<bool>,
}

impl OutputArgs {
    pub fn is_empty(&self) -> bool {
        !self.loo && self.save_effects.is_none()
    }

    pub fn amend(&self, outputs: &mut Outputs) {
        outputs.loo |= self.loo;
        outputs.save_effects = self.save_effects.unwrap_or(outputs.save_effects);
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Model")]
struct ModelArgs {
    /// The model [default: hlr where the rows have groups, else logistic]
    #[arg(long, value_enum)]
    model: Option<ModelChoice>,
    #[arg(long, value_name = "UNITS", help = format!("The width of bnn's hidden layer [default: {HIDDEN}]"))]
    hidden: Option<usize>,
    /// The prior standard deviation of each coefficient or weight, for standardised features
    #[arg(long, value_name = "SD")]
    prior_sd: Option<f64>,
    /// The prior standard deviation of the intercept, or of each bias of bnn
    #[arg(long, value_name = "SD")]
    prior_intercept_sd: Option<f64>,
    /// The prior mean of log tau, where tau is the standard deviation of hlr's group effects
    #[arg(long, value_name = "MEAN")]
    prior_log_tau_mean: Option<f64>,
    /// The prior standard deviation of log tau
    #[arg(long, value_name = "SD")]
    prior_log_tau_sd: Option<f64>,
    /// Replace one parameter's prior, in the data's units, as in 'Days ~ normal(0, 10)'; may be repeated
    #[arg(long, value_name = "'NAME ~ DIST'")]
    prior: Vec<String>,
    /// Sample from the priors, and ignore the response
    #[arg(long)]
    prior_only: bool,
}

pub(super) fn run(args: Args) -> Result<ExitCode> {
    let Args { data, selection, test, holdout, validation, model, outputs: asked, mut run } = args;
    let ModelArgs {
        model,
        hidden,
        prior_sd,
        prior_intercept_sd,
        prior_log_tau_mean,
        prior_log_tau_sd,
        prior,
        prior_only,
    } = model;
    let model = ModelRequest {
        model,
        hidden,
        prior_sd,
        prior_intercept_sd,
        prior_log_tau_mean,
        prior_log_tau_sd,
        prior,
        prior_only,
    };
    model.validate()?;
    let folder = run.prepare(&data, &[test.as_deref()])?;
    let mut outputs = Outputs { command: Some(command()), ..Outputs::default() };
    asked.amend(&mut outputs);
    let request = Request { data, test, selection, holdout, validation, model, outputs };
    let Loaded { job, problem, notes, piped } = fit::load(request, &run.settings)?;
    if !run.quiet {
        notes.iter().for_each(|note| console::note(&format!("note: {note}")));
    }
    run.start(folder, &job, &problem, piped)
}

/// This process's command, as a shell would take it.
fn command() -> String {
    let words = std::env::args_os().skip(1).map(|word| console::shell_word(&word.to_string_lossy()));
    format!("mrsvgd-gpu {}", Vec::from_iter(words).join(" "))
}

//! `fit`: a regression on a user's file.

use std::path::PathBuf;
use std::process::ExitCode;

use super::console;
use super::job::{Fit, Input, Job};
use super::session::RunArgs;
use crate::error::{Error, Result};
use crate::formula::{Selection, Split, prepare};
use crate::input::Source;
use crate::model::{Family, Priors, Regression};
use crate::settings::flag_name;

const HIDDEN: usize = 32;
const MAX_HIDDEN: usize = 1024;
/// The share of the training rows that `--early-stop` watches.
const VALIDATION: f64 = 0.2;
/// A prior's precision and its products must stay well within f32.
const PRIOR_SD_RANGE: std::ops::RangeInclusive<f64> = 1e-6..=1e6;

const EXAMPLES: &str = "\
Examples:
  mrsvgd-gpu fit datasets/spambase.csv --target type --holdout 0.2
  mrsvgd-gpu fit datasets/spambase.csv --target type --model bnn --holdout 0.2
  mrsvgd-gpu fit visits.csv --target returned --positive yes --group clinic --drop id
  mrsvgd-gpu fit train.libsvm --test test.libsvm --method adapt-mr --iters 500";

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum ModelChoice {
    /// Logistic regression
    Logistic,
    /// Logistic regression with an effect for each group
    Hlr,
    /// A neural network with one hidden layer
    Bnn,
}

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
    #[command(flatten)]
    run: RunArgs,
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
}

impl ModelArgs {
    fn validate(&self) -> Result<()> {
        let (least, most) = PRIOR_SD_RANGE.into_inner();
        let log_tau = Regression::MAX_LOG_TAU / 2.0;
        within("prior_sd", self.prior_sd, least, most)?;
        within("prior_intercept_sd", self.prior_intercept_sd, least, most)?;
        within("prior_log_tau_sd", self.prior_log_tau_sd, least, most)?;
        within("prior_log_tau_mean", self.prior_log_tau_mean, -log_tau, log_tau)?;
        within("hidden", self.hidden.map(|hidden| hidden as f64), 1.0, MAX_HIDDEN as f64)?;
        if self.hidden.is_some() && self.model != Some(ModelChoice::Bnn) {
            return Err(Error::Setting("--hidden needs --model bnn".into()));
        }
        Ok(())
    }

    /// `group` is the column that groups the rows, if one does; `named` says that `--group` chose it.
    fn family(&self, group: Option<&str>, named: bool) -> Result<Family> {
        let family = match (self.model, group) {
            (None | Some(ModelChoice::Hlr), Some(_)) => Family::Hlr,
            (Some(ModelChoice::Hlr), None) => {
                return Err(Error::Setting(
                    "--model hlr needs groups: pass --group COL, or qid: in a LIBSVM file".into(),
                ));
            }
            (Some(_), _) if named => return Err(Error::Setting("--group needs --model hlr, its default".into())),
            (None | Some(ModelChoice::Logistic), _) => Family::Logistic,
            (Some(ModelChoice::Bnn), _) => Family::Bnn { hidden: self.hidden.unwrap_or(HIDDEN) },
        };
        if family != Family::Hlr && self.prior_log_tau_mean.or(self.prior_log_tau_sd).is_some() {
            return Err(Error::Setting(
                "--prior-log-tau-mean and --prior-log-tau-sd need groups and the model hlr".into(),
            ));
        }
        Ok(family)
    }

    fn priors(&self, family: Family) -> Priors {
        let default = Priors::default_for(family);
        Priors {
            coefficient_sd: self.prior_sd.unwrap_or(default.coefficient_sd),
            intercept_sd: self.prior_intercept_sd.unwrap_or(default.intercept_sd),
            log_tau_mean: self.prior_log_tau_mean.unwrap_or(default.log_tau_mean),
            log_tau_sd: self.prior_log_tau_sd.unwrap_or(default.log_tau_sd),
        }
    }
}

fn within(field: &str, value: Option<f64>, least: f64, most: f64) -> Result<()> {
    match value {
        Some(value) if !(least..=most).contains(&value) => {
            Err(Error::Setting(format!("{} must be between {least} and {most}, not {value}", flag_name(field))))
        }
        _ => Ok(()),
    }
}

pub(super) fn run(mut args: Args) -> Result<ExitCode> {
    args.model.validate()?;
    let folder = args.run.prepare(&args.data, &[args.test.as_deref()])?;
    let settings = &args.run.settings;
    let validation = args.validation.or(settings.stops_early().then_some(VALIDATION));
    let split = Split { holdout: args.holdout, validation, seed: settings.seed };

    let source = Source::open(&args.data)?;
    let test = args.test.as_deref().map(Source::open).transpose()?;
    let prepared = prepare(&source, &args.selection, &split)?;
    let group = prepared.encoding.group_column();
    let family = args.model.family(group, args.selection.group.is_some())?;
    if !args.run.quiet {
        let unused = group
            .filter(|_| family != Family::Hlr)
            .map(|group| format!("this model does not use the groups in {group}"));
        prepared.notes.iter().chain(&unused).for_each(|note| console::note(&format!("note: {note}")));
    }
    let fit = Fit {
        data: Input::new(&args.data, &source),
        test: args.test.as_deref().zip(test.as_ref()).map(|(path, source)| Input::new(path, source)),
        selection: args.selection,
        split,
        family,
        priors: args.model.priors(family),
    };
    let piped =
        [fit.data.piped(&source), fit.test.as_ref().zip(test.as_ref()).and_then(|(input, test)| input.piped(test))];
    drop(source);
    let problem = fit.problem(prepared, test.as_ref())?;
    drop(test);
    args.run.start(folder, &Job::Fit(Box::new(fit)), &problem, piped)
}

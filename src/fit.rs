//! The front door for regressions: a request in, the job and its problem out.

use std::path::PathBuf;
use std::sync::Arc;

use clap::builder::BoolishValueParser;

use crate::error::{Error, Result};
use crate::formula::{Prepared, Rows, Selection, Split, prepare};
use crate::input::{Source, open_part};
use crate::model::{MAX_LOG_SCALE, Model, Preset, Priors, Regression, Specification};
use crate::ranks::Ranks;
use crate::run::{DataFile, FitJob, Job, Outputs, Problem};
use crate::settings::{Settings, flag_name};

const HIDDEN: usize = 32;
const MAX_HIDDEN: usize = 1024;
/// The share of the training rows that early stopping watches.
const VALIDATION: f64 = 0.2;
/// A prior's precision and its products must stay well within f32.
const PRIOR_SD_RANGE: (f64, f64) = (1e-6, 1e6);

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(crate) enum ModelChoice {
    /// Logistic regression
    Logistic,
    /// Logistic regression with an effect for each group
    Hlr,
    /// A neural network with one hidden layer
    Bnn,
}

/// The doc comments on the fields are the command line's help.
#[derive(Clone, Default, clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Model")]
pub(crate) struct ModelRequest {
    /// The model [default: hlr where the rows have groups, else logistic]
    #[arg(long, value_enum)]
    pub model: Option<ModelChoice>,
    #[arg(long, value_name = "UNITS", help = format!("The width of bnn's hidden layer [default: {HIDDEN}]"))]
    pub hidden: Option<usize>,
    /// The prior standard deviation of each coefficient or weight, for standardised features
    #[arg(long, value_name = "SD")]
    pub prior_sd: Option<f64>,
    /// The prior standard deviation of the intercept, or of each bias of bnn
    #[arg(long, value_name = "SD")]
    pub prior_intercept_sd: Option<f64>,
    /// The prior mean of log tau, where tau is the standard deviation of hlr's group effects
    #[arg(long, value_name = "MEAN")]
    pub prior_log_tau_mean: Option<f64>,
    /// The prior standard deviation of log tau
    #[arg(long, value_name = "SD")]
    pub prior_log_tau_sd: Option<f64>,
    /// Replace one parameter's prior, in the data's units, as in 'Days ~ normal(0, 10)'; may be repeated
    #[arg(long, value_name = "'NAME ~ DIST'")]
    pub prior: Vec<String>,
    /// Sample from the priors, and ignore the response
    #[arg(long)]
    pub prior_only: bool,
}

/// What to give beside the usual results. `resume` takes these flags too.
#[derive(clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Results")]
pub(crate) struct OutputRequest {
    /// Estimate how well the model predicts each row left out (PSIS-LOO), for `compare`
    #[arg(long)]
    pub loo: bool,
    /// Whether draws.csv has the group effects; summary.json and predict always do [default: yes]
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    pub save_effects: Option<bool>,
}

impl OutputRequest {
    pub fn is_empty(&self) -> bool {
        !self.loo && self.save_effects.is_none()
    }

    pub fn amend(&self, outputs: &mut Outputs) {
        outputs.loo |= self.loo;
        outputs.save_effects = self.save_effects.unwrap_or(outputs.save_effects);
    }
}

/// The flags of `fit`, which are also the keywords of Python's.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct Request {
    /// A table (CSV, TSV, xlsx, Parquet) or a LIBSVM file, gzipped or not; - for standard input
    pub data: PathBuf,
    /// More text files with the same columns, whose rows follow
    pub more_data: Vec<PathBuf>,
    #[command(flatten, next_help_heading = "Data")]
    pub selection: Selection,
    /// Measure the predictions on this file
    #[arg(long, value_name = "FILE", conflicts_with = "holdout", help_heading = "Data")]
    pub test: Option<PathBuf>,
    /// Measure the predictions on this share of the rows, left out of the fit
    #[arg(long, value_name = "FRACTION", help_heading = "Data")]
    pub holdout: Option<f64>,
    #[arg(long, value_name = "FRACTION", help_heading = "Data")]
    #[arg(help = format!("The share of the training rows left out for --early-stop to watch [default: {VALIDATION}]"))]
    pub validation: Option<f64>,
    #[command(flatten)]
    pub model: ModelRequest,
    #[command(flatten)]
    pub outputs: OutputRequest,
    /// How the fit was asked for, for the report to show.
    #[arg(skip)]
    pub command: Option<String>,
}

/// A request whose data have been read.
pub(crate) struct Loaded {
    pub job: Job,
    pub problem: Problem,
    /// How the file was understood.
    pub notes: Vec<String>,
    /// The training and test data, where they came through a pipe and `resume` could not read them again.
    pub piped: [Option<Vec<u8>>; 2],
}

impl ModelRequest {
    pub fn validate(&self) -> Result<()> {
        let log_tau = MAX_LOG_SCALE / 2.0;
        within("prior_sd", self.prior_sd, PRIOR_SD_RANGE)?;
        within("prior_intercept_sd", self.prior_intercept_sd, PRIOR_SD_RANGE)?;
        within("prior_log_tau_sd", self.prior_log_tau_sd, PRIOR_SD_RANGE)?;
        within("prior_log_tau_mean", self.prior_log_tau_mean, (-log_tau, log_tau))?;
        within("hidden", self.hidden.map(|hidden| hidden as f64), (1.0, MAX_HIDDEN as f64))?;
        if self.hidden.is_some() && self.model != Some(ModelChoice::Bnn) {
            return Err(Error::Setting("--hidden needs --model bnn".into()));
        }
        if self.prior_only && self.model == Some(ModelChoice::Bnn) {
            return Err(Error::Setting(
                "--prior-only needs a linear model: a network is judged by its predictions".into(),
            ));
        }
        Specification { priors: self.prior.clone(), ..Specification::default() }.validate()
    }

    /// The first flag that only a fit without a formula reads.
    fn preset_flag(&self) -> Option<String> {
        let given = [
            ("model", self.model.is_some()),
            ("prior_sd", self.prior_sd.is_some()),
            ("prior_intercept_sd", self.prior_intercept_sd.is_some()),
            ("prior_log_tau_mean", self.prior_log_tau_mean.is_some()),
            ("prior_log_tau_sd", self.prior_log_tau_sd.is_some()),
        ];
        given.into_iter().find(|flag| flag.1).map(|flag| flag_name(flag.0))
    }

    /// `group` is the column that groups the rows, if one does; `named` says that `--group` chose it.
    fn preset(&self, group: Option<&str>, named: bool) -> Result<Preset> {
        let refuse = |fault: &str| Err(Error::Setting(fault.into()));
        let preset = match (self.model, group) {
            (None | Some(ModelChoice::Hlr), Some(_)) => return Ok(Preset::Hlr),
            (Some(ModelChoice::Hlr), None) => {
                return refuse("--model hlr needs groups: pass --group COL, or qid: in a LIBSVM file");
            }
            (Some(_), _) if named => return refuse("--group needs --model hlr, its default"),
            (None | Some(ModelChoice::Logistic), _) => Preset::Logistic,
            (Some(ModelChoice::Bnn), _) => Preset::Bnn { hidden: self.hidden.unwrap_or(HIDDEN) },
        };
        if self.prior_log_tau_mean.or(self.prior_log_tau_sd).is_some() {
            return refuse("--prior-log-tau-mean and --prior-log-tau-sd need groups and the model hlr");
        }
        Ok(preset)
    }

    fn priors(&self, default: Priors) -> Priors {
        Priors {
            coefficient_sd: self.prior_sd.unwrap_or(default.coefficient_sd),
            two_valued_sd: default.two_valued_sd.filter(|_| self.prior_sd.is_none()),
            intercept_sd: self.prior_intercept_sd.unwrap_or(default.intercept_sd),
            log_tau_mean: self.prior_log_tau_mean.unwrap_or(default.log_tau_mean),
            log_tau_sd: self.prior_log_tau_sd.unwrap_or(default.log_tau_sd),
        }
    }
}

fn within(field: &str, value: Option<f64>, (least, most): (f64, f64)) -> Result<()> {
    match value {
        Some(value) if !(least..=most).contains(&value) => {
            Err(Error::Setting(format!("{} must be between {least} and {most}, not {value}", flag_name(field))))
        }
        _ => Ok(()),
    }
}

/// Reads this rank's part of the data, and builds the model.
pub(crate) fn load(request: Request, settings: &Settings, ranks: &Ranks) -> Result<Loaded> {
    load_from(request, settings, [None, None], ranks)
}

/// As `load`, with any training and test data that are already `in_memory`. The request gives those the path "-".
pub(crate) fn load_with(request: Request, settings: &Settings, in_memory: [Option<Source>; 2]) -> Result<Loaded> {
    load_from(request, settings, in_memory, &Ranks::default())
}

fn load_from(request: Request, settings: &Settings, in_memory: [Option<Source>; 2], ranks: &Ranks) -> Result<Loaded> {
    request.model.validate()?;
    if let Some(flag) = request.model.preset_flag().filter(|_| request.selection.formula.is_some()) {
        return Err(Error::Setting(format!(
            "{flag} cannot be used with --formula, which is the model; --prior 'NAME ~ normal(0, 1)' sets a prior"
        )));
    }
    let validation = request.validation.or(settings.stops_early().then_some(VALIDATION));
    let split = Split { holdout: request.holdout, validation, seed: settings.seed };
    let [source, test] = in_memory;
    let paths = [std::slice::from_ref(&request.data), &request.more_data].concat();
    let source = source.map_or_else(|| open_part(&paths, ranks), Ok)?;
    let test = request.test.clone().map(|path| test.map_or_else(|| open_part(&[path], ranks), Ok)).transpose()?;
    let mut prepared = prepare(&source, &request.selection, &split)?;

    let (group, mut notes) = (prepared.encoding.group_column(), std::mem::take(&mut prepared.notes));
    let by_flags = request.selection.formula.is_none();
    let preset = by_flags.then(|| request.model.preset(group, request.selection.group.is_some())).transpose()?;
    let unused = group.filter(|_| preset.is_some_and(|preset| preset != Preset::Hlr));
    notes.extend(unused.map(|group| format!("this model does not use the groups in {group}")));
    let mut outputs = Outputs { commands: Vec::from_iter(request.command), ..Outputs::default() };
    request.outputs.amend(&mut outputs);
    let job = FitJob {
        data: DataFile::new(&request.data, &source),
        more_data: request.more_data.iter().filter_map(|path| DataFile::new(path, &source).path).collect(),
        test: request.test.as_deref().zip(test.as_ref()).map(|(path, source)| DataFile::new(path, source)),
        selection: request.selection,
        split,
        specification: Specification {
            preset: preset.map(|preset| (preset, request.model.priors(preset.default_priors()))),
            priors: request.model.prior,
            prior_only: request.model.prior_only,
        },
        outputs,
    };
    let piped_test = job.test.as_ref().zip(test.as_ref()).and_then(|(file, test)| file.piped(test));
    let piped = [job.data.piped(&source), piped_test];
    drop(source);
    let problem = problem(&job, prepared, test.as_ref(), ranks)?;
    Ok(Loaded { job: Job::Fit(Box::new(job)), problem, notes, piped })
}

/// Builds a saved job's problem again. Its training and test files may have `moved`; `copies` hold piped ones.
pub(crate) fn reload(job: &FitJob, moved: [&[PathBuf]; 2], copies: [PathBuf; 2], ranks: &Ranks) -> Result<Problem> {
    let [data_copy, test_copy] = copies;
    let source = job.data.reopen(&job.more_data, moved[0], "--data", data_copy, ranks)?;
    let test = job.test.as_ref().map(|test| test.reopen(&[], moved[1], "--test", test_copy, ranks));
    let (test, prepared) = (test.transpose()?, prepare(&source, &job.selection, &job.split)?);
    drop(source);
    problem(job, prepared, test.as_ref(), ranks)
}

/// The regression on `prepared`, tested on its held-out rows or on the file `test`.
fn problem(job: &FitJob, prepared: Prepared, test: Option<&Source>, ranks: &Ranks) -> Result<Problem> {
    if job.outputs.loo && job.specification.prior_only {
        return Err(Error::Setting("--loo needs a fit to the response, which --prior-only ignores".into()));
    }
    let Prepared { encoding, train, mut training_rows, mut validation, test: mut test_rows, mut warnings, .. } =
        prepared;
    if let Some(source) = test {
        let encoded = encoding.encode_test(source)?;
        let labelled: Vec<usize> = (0..encoded.rows.len()).filter(|&i| encoded.labelled[i]).collect();
        if ranks.count(labelled.len()) == 0 {
            return Err(Error::Input(format!(
                "{} (--test) has no complete rows with the label {}: `predict` takes a file without labels",
                source.name(),
                encoding.target_name()
            )));
        }
        warnings.extend(encoded.warnings);
        let unlabelled = ranks.count(encoded.rows.len() - labelled.len());
        if unlabelled > 0 {
            warnings.push(format!("{}: rows without a label are left out of the test ({unlabelled})", source.name()));
        }
        test_rows = Some(if unlabelled > 0 { encoded.rows.select(&labelled) } else { encoded.rows });
    }
    let family = (encoding.family(), encoding.response_levels().len());
    let mut regression = Regression::of_part(job.specification.clone(), family, train, Some(&encoding), ranks)?;
    if ranks.are_several() {
        let take = |rows: &mut Rows| std::mem::replace(rows, rows.select(&[]));
        let held_out = [&mut validation, &mut test_rows].map(|rows| rows.as_mut().map(take));
        regression = regression.into_shards(held_out, &std::mem::take(&mut training_rows));
    }
    Ok(Problem {
        model: Model::Regression(Arc::new(regression.sorted())),
        encoding: Some(Arc::new(encoding)),
        source: Some(job.data.name.clone()),
        training_rows: training_rows.into(),
        outputs: job.outputs.clone(),
        validation: validation.map(Arc::new),
        test: test_rows.map(Arc::new),
        warnings,
    })
}

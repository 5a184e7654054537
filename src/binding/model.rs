//! A fitted regression: its predictions, its groups, its training rows under each draw, and its rank among others.

use super::Input;
use super::folders::in_scratch_folder;
use super::options::{self, Options};
use crate::compare::{Comparison, Ranked};
use crate::error::{Error, Result};
use crate::fit;
use crate::input::{Format, Source};
use crate::memory;
use crate::output::Files;
use crate::predict::{Request, predict};
use crate::run::{Fitted, Job, Loo, Predictive, Problem};

/// What `posterior.bin` holds, and perhaps its cross-validation and the training rows.
pub struct FittedModel {
    pub(super) fitted: Fitted,
    pub(super) loo: Option<Loo>,
    pub(super) problem: Option<Problem>,
}

/// A group term's name, labels and columns.
pub type GroupLabels = (String, Vec<String>, Vec<String>);

/// The command's table, without its row numbers.
pub struct Prediction {
    /// Their names.
    pub columns: Vec<String>,
    /// Row after row; NaN for a row that could not be encoded.
    pub values: Vec<f64>,
    /// The predictions may not be what the user meant.
    pub warnings: Vec<String>,
}

/// The training rows, in the data's order. A level is its rank from 0.
#[derive(Default)]
pub struct Pointwise {
    /// Each row's number in the data, from 1.
    pub numbers: Vec<u32>,
    /// Whether the response may lie between whole numbers.
    pub is_continuous: bool,
    /// One for each row.
    pub observed: Vec<f64>,
    /// Row after row, one for each draw; times the row's weight.
    pub log_likelihood: Vec<f64>,
    /// Likewise, a new observation.
    pub simulated: Vec<f64>,
}

#[derive(clap::Args)]
struct PredictOptions {
    #[command(flatten)]
    request: Request,
    #[command(flatten)]
    format: Format,
}

impl FittedModel {
    /// From a run's files. The training rows cost reading the data again, which fails if they have gone.
    pub fn open(files: &Files, with_rows: bool) -> Result<Self> {
        in_scratch_folder(|mut folder| {
            folder.write_files(files, false)?;
            let problem = match with_rows.then(|| folder.reopen()).transpose()? {
                Some((Job::Fit(job), _)) => {
                    Some(fit::reload(&job, [&[], &[]], [0, 1].map(|k| folder.piped(k)), &Default::default())?)
                }
                _ => None,
            };
            Ok(Self { fitted: folder.fitted()?, loo: folder.loo().ok(), problem })
        })
    }

    /// One for each group term.
    pub fn groups(&self) -> Vec<GroupLabels> {
        let terms = self.fitted.encoding.group_terms().iter();
        terms.map(|term| (term.name.clone(), term.labels.clone(), term.columns.clone())).collect()
    }

    /// The command's `predict`.
    pub fn predict(&self, data: Input, options: &Options) -> Result<Prediction> {
        let PredictOptions { request, format } = options::parse(options, [])?;
        let (path, source) = data.split("the data frame");
        let predicted = predict(&self.fitted, &source.map_or_else(|| Source::open(&path), Ok)?, &format, &request)?;
        let width = predicted.columns.len();
        let padded =
            predicted.rows.into_iter().flat_map(|row| row.into_iter().chain([f64::NAN].repeat(width)).take(width));
        Ok(Prediction { values: padded.collect(), columns: predicted.columns, warnings: predicted.warnings })
    }

    /// Under the draws at `chosen`, whose matrices are empty unless they are wanted.
    pub fn pointwise(&self, chosen: &[usize], log_likelihood: bool, simulated: bool) -> Result<Pointwise> {
        let known = self.problem.as_ref().and_then(|problem| Some((problem, problem.regression()?)));
        let (problem, regression) =
            known.ok_or_else(|| Error::Input("the run's training rows are not known".into()))?;
        let (rows, draws) = (&regression.rows, self.fitted.draws.select(chosen).into());
        // Each matrix by row, in one piece, and as the caller's copy.
        let matrices = usize::from(log_likelihood) + usize::from(simulated);
        memory::require((24 * matrices * rows.len() * chosen.len()) as u64, "a value for each row and draw")?;
        let predictive = Predictive::new(&regression.response, &regression.predictor, &draws);
        let by_row = predictive.each_row(rows, usize::MAX, |row| {
            let mut logs = if log_likelihood { row.log_likelihoods() } else { Vec::new() };
            logs.iter_mut().for_each(|log| *log *= rows.weight(row.row));
            (logs, if simulated { row.new_observations() } else { Vec::new() })
        });
        let mut order = Vec::from_iter(0..rows.len());
        order.sort_by_key(|&i| regression.places.get(i));
        let mut pointwise = Pointwise {
            numbers: problem.training_rows.iter().take(rows.len()).map(|place| place + 1).collect(),
            is_continuous: regression.response.family.is_continuous(),
            ..Pointwise::default()
        };
        for i in order {
            pointwise.observed.push(rows.response[i]);
            pointwise.log_likelihood.extend(&by_row[i].0);
            pointwise.simulated.extend(&by_row[i].1);
        }
        Ok(pointwise)
    }
}

/// Each fit's name and named figures, the best first; and the warnings.
pub type Ranking = (Vec<(String, Vec<(&'static str, f64)>)>, Vec<String>);

/// The command's `compare`.
pub fn compare(fits: &[(String, &FittedModel)]) -> Result<Ranking> {
    let mut runs = Vec::new();
    for (name, model) in fits {
        let lacking = || Error::Input(format!("{name} was fitted without loo=True, or is unfinished"));
        runs.push((name.clone(), model.loo.as_ref().ok_or_else(lacking)?));
    }
    let Comparison { runs, warnings } = crate::compare::compare(&runs)?;
    let row = |run: Ranked| {
        (run.name, [&[("elpd_diff", run.elpd_diff), ("elpd_diff_se", run.elpd_diff_se)], &run.metrics[..]].concat())
    };
    Ok((runs.into_iter().map(row).collect(), warnings))
}

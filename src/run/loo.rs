//! A regression's leave-one-out cross-validation, with what tells whether two runs predict the same data.

use serde::{Deserialize, Serialize};

use super::accelerated::Placement;
use super::predictive::Predictive;
use super::problem::Problem;
use crate::diagnostics::{leave_out, pareto_k_limit, relative_efficiency, total_and_error};
use crate::error::Result;
use crate::formula::Encoding;
use crate::input::messages::{counted, listed};
use crate::model::{Regression, Reported, Shard, Task};
use crate::particles::Draws;

#[derive(Clone, Debug)]
pub(crate) struct Loo {
    /// The response as the formula has it.
    pub response: String,
    /// Whether the likelihood is a density, and not a probability.
    pub is_density: bool,
    /// A CRC-32 of each row's response, trials and weight.
    pub checksum: u32,
    /// Each training row's place among the data's rows, from 0.
    pub rows: Vec<u32>,
    /// How many observations each of `rows` stands for. A row of weight 3 is three, of which one is left out, so
    /// that a frequency table equals its expanded rows. A row of weight 1 or less is left out whole.
    pub copies: Vec<f64>,
    /// These two are of one observation of each row.
    pub elpd: Vec<f64>,
    pub pareto_k: Vec<f64>,
    pub pareto_k_limit: f64,
    pub p_loo: f64,
    /// The run's status, if it is a reason to doubt the draws.
    pub doubt: Option<String>,
}

/// Leaves out each training row, with this relative efficiency of the draws.
#[derive(Serialize, Deserialize)]
pub(super) struct LeaveOut(f64);

#[derive(Serialize, Deserialize)]
pub(super) struct Pointwise {
    /// Among the data's rows.
    place: u32,
    /// The response, the trials and the weight.
    observed: [f64; 3],
    elpd: f64,
    pareto_k: f64,
    p_loo: f64,
}

impl LeaveOut {
    /// `data_rows` are the places of the regression's rows before it sorted them.
    fn each_row(
        &self,
        regression: &Regression,
        data_rows: &[u32],
        draws: &Draws,
        placement: &mut Placement,
    ) -> Result<Vec<Pointwise>> {
        let Regression { rows, response, predictor, places, .. } = regression;
        let left_out =
            placement.log_likelihoods(&Predictive::new(response, predictor, draws), rows, |row, mut logs| {
                let weight = rows.weight(row).min(1.0);
                logs.iter_mut().for_each(|log| *log *= weight);
                leave_out(logs, self.0)
            })?;
        let pointwise = left_out.into_iter().enumerate().map(|(i, row)| Pointwise {
            place: data_rows[places.get(i).copied().unwrap_or(i)],
            observed: [rows.response[i], rows.trials(i), rows.weight(i)],
            elpd: row.elpd,
            pareto_k: row.pareto_k,
            p_loo: row.p_loo,
        });
        Ok(pointwise.collect())
    }
}

impl Task for LeaveOut {
    const NAME: &str = "leave out";
    type Tool = Placement;
    type Output = Vec<Pointwise>;

    fn run(&self, shard: &Shard, draws: &Draws, placement: &mut Placement) -> Result<Vec<Pointwise>> {
        self.each_row(&shard.regression, &shard.data_rows, draws, placement)
    }
}

impl Loo {
    /// `None` unless the problem asks for it. `reported` are the `draws` in the data's units.
    pub(super) fn new(
        problem: &Problem,
        (draws, reported): (&Draws, &Reported),
        chains: usize,
        doubt: Option<String>,
        mut placement: Placement,
    ) -> Result<Option<Self>> {
        let wanted = problem.regression().filter(|_| problem.outputs.loo).zip(problem.encoding.as_deref());
        let Some((regression, encoding)) = wanted else { return Ok(None) };
        let task =
            LeaveOut(relative_efficiency(draws.dim(), (draws.len(), chains), &|index, out| reported.read(index, out)));
        let mut rows = match problem.shard() {
            None => task.each_row(regression, &problem.training_rows, draws, &mut placement)?,
            Some(shard) => shard.ask(&task, draws, &mut placement)?.into_iter().flatten().collect(),
        };
        // The model's rows are sorted by group, and so differently for each model.
        rows.sort_unstable_by_key(|row| row.place);
        let each = |figure: fn(&Pointwise) -> f64| Vec::from_iter(rows.iter().map(figure));
        let copies = each(|row| row.observed[2].max(1.0));
        Ok(Some(Self {
            response: encoding.target_name().into(),
            is_density: encoding.family().is_continuous(),
            checksum: checksum(encoding, &rows),
            rows: rows.iter().map(|row| row.place).collect(),
            elpd: each(|row| row.elpd),
            pareto_k: each(|row| row.pareto_k),
            pareto_k_limit: pareto_k_limit(draws.len()),
            p_loo: total_and_error(&each(|row| row.p_loo), &copies).0,
            copies,
            doubt,
        }))
    }

    /// `elpd_loo` and its standard error.
    pub fn total(&self) -> (f64, f64) {
        total_and_error(&self.elpd, &self.copies)
    }

    /// Each metric under its name in the output files.
    pub fn named(&self) -> [(&'static str, f64); 4] {
        let (elpd, error) = self.total();
        let worst = self.pareto_k.iter().copied().fold(f64::MIN, f64::max);
        [("elpd_loo", elpd), ("elpd_loo_se", error), ("p_loo", self.p_loo), ("max_pareto_k", worst)]
    }

    /// The data rows, from 1, whose estimates are unreliable: the worst first.
    pub fn unreliable_rows(&self) -> Vec<u32> {
        let mut high: Vec<_> =
            self.pareto_k.iter().zip(&self.rows).filter(|row| *row.0 > self.pareto_k_limit).collect();
        high.sort_by(|a, b| b.0.total_cmp(a.0));
        high.into_iter().map(|(_, row)| row + 1).collect()
    }

    pub(super) fn warning(&self) -> Option<String> {
        let rows = Some(self.unreliable_rows()).filter(|rows| !rows.is_empty())?;
        Some(format!(
            "elpd_loo may be too high: Pareto k is above {:.2} for {} of {}, worst first: {}. Leaving such a row out \
             moves the posterior too far for these draws to tell. Look at those rows, try a family with heavier \
             tails, or measure with --holdout",
            self.pareto_k_limit,
            rows.len(),
            counted(self.rows.len(), "data row"),
            listed(rows.iter().map(u32::to_string)),
        ))
    }
}

/// A level counts by its label, or as the number that it spells, so that its family and its rank do not matter.
fn checksum(encoding: &Encoding, rows: &[Pointwise]) -> u32 {
    let as_number = |label: &String| label.parse().unwrap_or_else(|_| crc32fast::hash(label.as_bytes()).into());
    let levels: Vec<f64> = encoding.response_levels().iter().map(as_number).collect();
    let mut hasher = crc32fast::Hasher::new();
    for [y, trials, weight] in rows.iter().map(|row| row.observed) {
        let y = if levels.is_empty() { y } else { levels[y as usize] };
        hasher.update([y, trials, weight].map(f64::to_le_bytes).as_flattened());
    }
    hasher.finalize()
}

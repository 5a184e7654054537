//! A regression's leave-one-out cross-validation, with what tells whether two runs predict the same data.

use super::predictive::Predictive;
use super::problem::Problem;
use crate::diagnostics::{LeftOut, leave_out, pareto_k_limit, relative_efficiency, total_and_error};
use crate::formula::{Encoding, Rows};
use crate::input::messages::{counted, listed};
use crate::particles::Particles;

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

impl Loo {
    /// `None` unless the problem asks for it. `reported` are the `draws` in the data's units.
    pub(super) fn new(
        problem: &Problem,
        [draws, reported]: [&Particles; 2],
        chains: usize,
        doubt: Option<String>,
    ) -> Option<Self> {
        let regression = problem.regression().filter(|_| problem.outputs.loo)?;
        let (encoding, rows) = (problem.encoding.as_deref()?, &regression.rows);
        let efficiency = relative_efficiency(reported, chains);
        let predictive = Predictive::new(&regression.response, &regression.predictor, draws);
        let left_out = predictive.each_row(rows, draws.len(), |row| {
            let (mut logs, weight) = (row.log_likelihoods(), rows.weight(row.row).min(1.0));
            logs.iter_mut().for_each(|log| *log *= weight);
            leave_out(logs, efficiency)
        });
        // The model's rows are sorted by group, and so differently for each model.
        let mut order: Vec<usize> = (0..rows.len()).collect();
        regression.places.iter().enumerate().for_each(|(i, &place)| order[place] = i);
        let each = |figure: fn(&LeftOut) -> f64| order.iter().map(|&i| figure(&left_out[i])).collect::<Vec<_>>();
        let copies: Vec<f64> = order.iter().map(|&i| rows.weight(i).max(1.0)).collect();
        Some(Self {
            response: encoding.target_name().into(),
            is_density: encoding.family().is_continuous(),
            checksum: checksum(encoding, rows, &order),
            rows: problem.training_rows.to_vec(),
            elpd: each(|row| row.elpd),
            pareto_k: each(|row| row.pareto_k),
            pareto_k_limit: pareto_k_limit(draws.len()),
            p_loo: total_and_error(&each(|row| row.p_loo), &copies).0,
            copies,
            doubt,
        })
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
fn checksum(encoding: &Encoding, rows: &Rows, order: &[usize]) -> u32 {
    let as_number = |label: &String| label.parse().unwrap_or_else(|_| crc32fast::hash(label.as_bytes()).into());
    let levels: Vec<f64> = encoding.response_levels().iter().map(as_number).collect();
    let mut hasher = crc32fast::Hasher::new();
    for &i in order {
        let y = if levels.is_empty() { rows.response[i] } else { levels[rows.response[i] as usize] };
        hasher.update([y, rows.trials(i), rows.weight(i)].map(f64::to_le_bytes).as_flattened());
    }
    hasher.finalize()
}

//! The front door for comparing models: runs of the same rows in, a ranking by expected log predictive density out.

use std::path::PathBuf;

use crate::diagnostics::total_and_error;
use crate::error::{Error, Result};
use crate::input::messages::counted;
use crate::output::{Folder, aligned, printable};
use crate::run::Loo;

/// With fewer rows the standard error of a difference is too small (Sivula, Magnusson, Matamoros and Vehtari 2020).
const FEW_ROWS: usize = 100;

pub(crate) struct Comparison {
    /// The best first.
    pub runs: Vec<Ranked>,
    pub warnings: Vec<String>,
}

pub(crate) struct Ranked {
    pub name: String,
    /// This run's `elpd_loo` less the best one's, and its standard error from the differences row by row.
    pub elpd_diff: f64,
    pub elpd_diff_se: f64,
    /// The run's own, under their names in `summary.json`.
    pub metrics: [(&'static str, f64); 4],
}

/// Each run is named by its folder.
pub(crate) fn compare_folders(folders: &[PathBuf]) -> Result<Comparison> {
    let loos = folders.iter().map(|path| Folder::at(path).loo()).collect::<Result<Vec<_>>>()?;
    compare(&Vec::from_iter(folders.iter().map(|path| path.display().to_string()).zip(&loos)))
}

pub(crate) fn compare(runs: &[(String, &Loo)]) -> Result<Comparison> {
    if runs.len() < 2 {
        return Err(Error::Setting("compare needs two runs or more".into()));
    }
    runs[1..].iter().try_for_each(|other| require_same_data(&runs[0], other))?;
    let mut order: Vec<_> = runs.iter().map(|(name, loo)| (loo.total().0, name, loo)).collect();
    order.sort_by(|a, b| b.0.total_cmp(&a.0));
    let rank = |&(_, name, loo): &(f64, &String, &&Loo)| {
        let differences: Vec<f64> = loo.elpd.iter().zip(&order[0].2.elpd).map(|(own, best)| own - best).collect();
        let (elpd_diff, elpd_diff_se) = total_and_error(&differences, &loo.copies);
        Ranked { name: name.clone(), elpd_diff, elpd_diff_se, metrics: loo.named() }
    };
    Ok(Comparison { runs: order.iter().map(rank).collect(), warnings: warnings(runs) })
}

fn require_same_data((first, a): &(String, &Loo), (second, b): &(String, &Loo)) -> Result<()> {
    let lone = |a: &Loo, b: &Loo| a.rows.iter().find(|row| b.rows.binary_search(row).is_err()).map(|row| row + 1);
    let fault = if let Some((row, run)) = lone(a, b).zip(Some(first)).or_else(|| lone(b, a).zip(Some(second))) {
        format!(
            "they were fitted to different rows ({} and {}; only {run} has data row {row}). A row with a missing \
             value is left out only of the models that use its column, so remove such rows from the file; and give \
             all runs the same --holdout and --seed",
            a.rows.len(),
            b.rows.len()
        )
    } else if a.checksum == b.checksum {
        return Ok(());
    } else if a.response == b.response {
        format!("their rows differ in the values of {}, or in their trials or weights", a.response)
    } else {
        format!("they predict different responses, {} and {}", a.response, b.response)
    };
    Err(Error::Input(format!("cannot compare {first} with {second}: {fault}")))
}

fn warnings(runs: &[(String, &Loo)]) -> Vec<String> {
    let mut warnings = Vec::new();
    for (name, loo) in runs {
        let doubt = |status| format!("{name}: its status is {status}, so its figures may be wrong");
        warnings.extend(loo.doubt.iter().map(doubt));
        if let high @ 1.. = loo.unreliable_rows().len() {
            let (limit, rows) = (loo.pareto_k_limit, counted(high, "row"));
            warnings.push(format!("{name}: Pareto k is above {limit:.2} for {rows}, so its elpd_loo may be too high"));
        }
    }
    let of_kind = |is_density| runs.iter().find(|run| run.1.is_density == is_density).map(|run| &run.0);
    if let Some((density, probability)) = of_kind(true).zip(of_kind(false)) {
        warnings.push(format!(
            "{density} gives densities and {probability} probabilities: they compare only where the response goes in \
             steps of 1, and the density changes little over a step"
        ));
    }
    if runs[0].1.copies.iter().sum::<f64>() < FEW_ROWS as f64 {
        warnings.push(format!("with fewer than {FEW_ROWS} rows, the standard errors tend to be too small"));
    }
    warnings
}

/// The table that the command line prints.
impl std::fmt::Display for Comparison {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let names = ["run", "elpd_diff", "elpd_diff_se"].into_iter().chain(self.runs[0].metrics.map(|metric| metric.0));
        let row = |run: &Ranked| {
            let figures = [run.elpd_diff, run.elpd_diff_se].into_iter().chain(run.metrics.map(|metric| metric.1));
            [printable(&run.name)].into_iter().chain(figures.map(|figure| format!("{figure:.2}"))).collect()
        };
        let rows = [names.map(String::from).collect()].into_iter().chain(self.runs.iter().map(row));
        f.write_str(&aligned(&Vec::from_iter(rows), 0).join("\n"))
    }
}

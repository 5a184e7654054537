//! Our figures beside the published ones, as Markdown. They hold no time, so the seeds fix them.

use clap::ValueEnum;

use super::published::{self, FINITE};
use super::record::{GRADIENTS, Measured, Record, STAND_IN, Seeds, figure};
use super::{Benchmark, METHODS};
use crate::settings::Method;

/// The problem and the method.
const TEXT_COLUMNS: usize = 2;

const KEY: &str = "\
Finite: the seeds that reached a finite checkpoint, over which the figures are taken. Diverged: the seeds that
blew up, before or after one. Paper: the published value of the column to its left. Last: at the last finite
checkpoint, and not the best.";

pub(super) fn markdown(records: &[Record]) -> String {
    let mut parts = vec!["# The paper's benchmarks".to_string(), KEY.into()];
    if records.iter().any(|record| record.setup.quick) {
        parts
            .push("A quick run, with fewer steps and smaller hierarchical data: not comparable with the paper.".into());
    }
    for &benchmark in Benchmark::value_variants() {
        let rows = Seeds::of(records, benchmark);
        if rows.is_empty() {
            continue;
        }
        let monitored = benchmark.early_stop(Method::Svgd).is_some();
        let at = if monitored { "best" } else { "last finite" };
        parts.push(format!("## {}", benchmark.title()));
        parts.push(format!("The {} over seeds, at each run's {at} checkpoint.", benchmark.average_name()));
        parts.push(aligned(&columns(benchmark, &rows, monitored)));
        parts.extend(notes(&rows));
    }
    parts.join("\n\n") + "\n"
}

/// A metric's short name.
pub(super) fn heading(name: &str) -> &str {
    match name {
        "ksd" => "KSD",
        "mean_log_density" => "Mean log p",
        "ess" => "ESS",
        "mean_error" => "Mean error",
        "covariance_error" => "Covariance error",
        "mode_coverage" => "Coverage",
        "mode_entropy" => "Entropy",
        "mode_imbalance" => "Imbalance",
        "test_nll" => "NLL",
        "test_accuracy" => "Accuracy",
        "test_ece" => "ECE",
        GRADIENTS => "Gradients",
        other => other,
    }
}

/// Each column, from its heading down.
fn columns(benchmark: Benchmark, rows: &[Seeds], monitored: bool) -> Vec<Vec<String>> {
    let column = |heading: &str, cell: &dyn Fn(Seeds) -> Option<String>| {
        let cells = rows.iter().map(|&seeds| cell(seeds).unwrap_or_default());
        std::iter::once(heading.to_string()).chain(cells).collect::<Vec<_>>()
    };
    let text = |name: &str, value: f64| match name {
        FINITE => format!("{value}/5"),
        GRADIENTS => format!("{value:.0}"),
        _ => figure(value),
    };
    let paper = |name: &str| {
        let value = |seeds: Seeds, method| published::value(seeds.case(), method, name);
        let printed = METHODS.into_iter().any(|method| value(rows[0], method).is_some());
        printed.then(|| column("Paper", &|seeds| Some(text(name, value(seeds, seeds.method())?))))
    };
    let count = |seeds: Seeds, test: fn(&Measured) -> bool| {
        let all = seeds.runs().count();
        (all > 0).then(|| format!("{}/{all}", seeds.runs().filter(|run| test(run)).count()))
    };

    let mut columns = vec![
        column("Problem", &|seeds| Some(seeds.problem().into())),
        column("Method", &|seeds| Some(seeds.method().name().into())),
        column("Finite", &|seeds| count(seeds, |run| run.best().is_some()).or(Some("skipped".into()))),
    ];
    columns.extend(paper(FINITE));
    columns.push(column("Diverged", &|seeds| count(seeds, |run| run.diverged)));
    for (k, &name) in benchmark.metrics().iter().chain(&[GRADIENTS]).enumerate() {
        columns.push(column(heading(name), &|seeds| Some(text(name, seeds.average(Measured::best, name)?))));
        columns.extend(paper(name));
        if k == 0 && monitored {
            let last = format!("Last {}", heading(name));
            columns.push(column(&last, &|seeds| Some(text(name, seeds.average(Measured::last, name)?))));
        }
    }
    columns
}

fn notes(rows: &[Seeds]) -> Vec<String> {
    let records = rows.iter().flat_map(|seeds| seeds.0);
    let mut notes: Vec<String> = records
        .filter_map(|record| match &record.result {
            Err(reason) => Some(format!("Skipped on {}: {reason}.", record.problem())),
            Ok(_) if record.problem() == STAND_IN => {
                Some(format!("{STAND_IN} is not a5a, but other rows of the Adult data; any published figure is a5a's."))
            }
            Ok(_) => None,
        })
        .collect();
    notes.sort();
    notes.dedup();
    notes
}

fn aligned(columns: &[Vec<String>]) -> String {
    let widths: Vec<usize> = columns.iter().map(|cells| cells.iter().map(String::len).fold(3, usize::max)).collect();
    let line = |cell: &dyn Fn(usize, usize) -> String| {
        format!("| {} |", widths.iter().enumerate().map(|(c, &width)| cell(c, width)).collect::<Vec<_>>().join(" | "))
    };
    let row = |r: usize| {
        line(&|c, width| {
            let cell = &columns[c][r];
            if c < TEXT_COLUMNS { format!("{cell:<width$}") } else { format!("{cell:>width$}") }
        })
    };
    let mut lines: Vec<String> = (0..columns[0].len()).map(row).collect();
    lines.insert(1, line(&|c, width| "-".repeat(width - 1) + if c < TEXT_COLUMNS { "-" } else { ":" }));
    lines.join("\n")
}

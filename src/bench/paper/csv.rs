//! `results.csv`, one row a run, and `traces.csv`, one row a checkpoint. No cell needs quoting.

use std::io::{self, Write};

use super::record::{Measured, Record};
use crate::run::{Checkpoint, Metrics};

const RUN_COLUMNS: &str = "family,problem,method,seed";
const COST_COLUMNS: [&str; 4] = ["iteration", "gradient_evals", "kernel_evals", "sampling_s"];

pub(super) fn write_results(records: &[Record], out: &mut dyn Write) -> io::Result<()> {
    writeln!(
        out,
        "{RUN_COLUMNS},status,backend,steps,{},{}",
        checkpoint_columns("best_"),
        checkpoint_columns("last_")
    )?;
    for record in records {
        let run = record.result.as_ref().ok();
        let end = run.map_or("skipped,,".into(), |run| format!("{},{},{}", run.status, run.backend.name, run.steps));
        let [best, last] = [run.and_then(Measured::best), run.and_then(Measured::last)].map(checkpoint_cells);
        writeln!(out, "{},{end},{best},{last}", run_cells(record))?;
    }
    Ok(())
}

pub(super) fn write_traces(records: &[Record], out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{RUN_COLUMNS},finite,substeps,{}", checkpoint_columns(""))?;
    for record in records {
        for row in record.result.iter().flat_map(|run| &run.trace) {
            writeln!(
                out,
                "{},{},{},{}",
                run_cells(record),
                row.finite,
                cell(row.substeps),
                checkpoint_cells(Some(row))
            )?;
        }
    }
    Ok(())
}

fn run_cells(record: &Record) -> String {
    let task = record.task;
    format!("{},{},{},{}", task.case().benchmark.name(), record.problem(), task.method.name(), task.seed)
}

fn checkpoint_columns(prefix: &str) -> String {
    let names = COST_COLUMNS.into_iter().chain(Metrics::default().named().map(|metric| metric.0));
    names.map(|name| format!("{prefix}{name}")).collect::<Vec<_>>().join(",")
}

fn checkpoint_cells(row: Option<&Checkpoint>) -> String {
    let costs = row.map_or_else(Default::default, |row| {
        let (cost, seconds) = (row.cost, format!("{:.6}", row.sampling_s));
        [row.iteration.to_string(), cost.gradient_evals.to_string(), cost.kernel_evals.to_string(), seconds]
    });
    let metrics = row.map_or_else(Metrics::default, |row| row.metrics).named().map(|metric| cell(metric.1));
    format!("{},{}", costs.join(","), metrics.join(","))
}

fn cell(value: Option<f64>) -> String {
    value.map_or(String::new(), |value| zmij::Buffer::new().format(value).into())
}

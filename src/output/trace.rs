//! `trace.csv`: one row a checkpoint, with a column for each metric that applies.

use std::io::{self, Write};

use crate::run::Outcome;

pub(super) fn write(outcome: &Outcome, out: &mut dyn Write) -> io::Result<()> {
    let metrics = outcome.kept().metrics.named();
    let present: Vec<usize> = (0..metrics.len()).filter(|&m| metrics[m].1.is_some()).collect();
    let cell = |value: Option<f64>| value.map_or(String::new(), |value| zmij::Buffer::new().format(value).into());

    write!(out, "iteration,stage,finite,substeps,gradient_evals,kernel_evals")?;
    present.iter().try_for_each(|&m| write!(out, ",{}", metrics[m].0))?;
    writeln!(out, ",sampling_s")?;
    for row in &outcome.trace {
        write!(out, "{},{},{},{}", row.iteration, row.stage, row.finite, cell(row.substeps))?;
        write!(out, ",{},{}", row.cost.gradient_evals, row.cost.kernel_evals)?;
        let values = row.metrics.named();
        present.iter().try_for_each(|&m| write!(out, ",{}", cell(values[m].1)))?;
        writeln!(out, ",{:.6}", row.sampling_s)?;
    }
    Ok(())
}
